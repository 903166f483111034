/** Compares two releases, such as `9.37.1`, by their numbers. One that is not known is taken to be new. */
export function isBefore(release: string | undefined, other: string): boolean {
  return release !== undefined && release.localeCompare(other, 'en', { numeric: true }) < 0;
}
