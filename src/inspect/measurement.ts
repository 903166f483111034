/** What one settled view needs. `mipstream measure` collects these. */
export interface Measurement {
  budgetNeededBytes: number;
  /** `sampledLevel` is null for a texture that is not seen. */
  textures: {
    name: string;
    width: number;
    height: number;
    sampledLevel: number | null;
    wantedBytes: number;
    fullBytes: number;
    error?: string;
  }[];
}
