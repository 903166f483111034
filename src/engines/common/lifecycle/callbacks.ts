/** What an app's callback throws is reported as any uncaught error is, and stops none of the library's work. */
export function contained<Parts extends unknown[]>(callback: (...parts: Parts) => void): (...parts: Parts) => void {
  return (...parts) => {
    try {
      callback(...parts);
    } catch (error) {
      reportError(error);
    }
  };
}
