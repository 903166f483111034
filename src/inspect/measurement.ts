import type { MemoryStatistics } from './statistics.ts';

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
    /** The tiles that are wanted, if it is held in part. */
    tiles?: number;
    /** Why every level of it is counted as wanted. */
    countedWhole?: string;
  }[];
}

/** A measurement that also counts the textures whose sampling cannot be followed. */
export interface CautiousMeasurement extends Measurement {
  /** All that the streamer held once the view had settled. */
  memory: MemoryStatistics;
  /** What was left out of it, in sentences. */
  ignored: string[];
}
