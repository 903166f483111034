export type { DemandProvider, MaterialFactors } from './demand/estimator.ts';
export type { GroupSettings, TextureSettings } from './demand/groups.ts';
export type { StreamingMode } from './demand/merge.ts';
export { MeshInstances, type MeshMetrics } from './demand/mesh-instances.ts';
export { uvDensity } from './demand/uv-density.ts';
export type { OtherView, View, Viewpoint } from './demand/view.ts';
export type { FeedbackViewport } from './feedback/gpu-feedback.ts';
export { FEEDBACK_FORMAT } from './feedback/reduce-pass.ts';
export { samplingWgsl } from './feedback/shader-tables.ts';
export { recommendedFeatures } from './gpu/device-support.ts';
export type { MaterialOptions, MaterialSlot, StreamedMaterial, StreamedTexture, TextureOptions } from './handles.ts';
export type { Diagnostics } from './inspect/diagnostics.ts';
export type { Statistics } from './inspect/statistics.ts';
export type { LoadOptions, LoadResult } from './load-waiters.ts';
export type { Notice } from './loop.ts';
export type { StreamerSettings } from './settings.ts';
export { type FileSourceOptions, fileSource, openFile } from './sources/file-source.ts';
export { type ByteFile, fileSlice } from './sources/files/byte-file.ts';
export type { HttpOptions } from './sources/files/fetch-with-retry.ts';
export { type ProceduralOptions, proceduralSource } from './sources/procedural-source.ts';
export type {
  LevelBand,
  LevelData,
  LevelRenderer,
  SourceContext,
  TextureShape,
  TextureSource,
} from './sources/source.ts';
export { type StreamerOptions, TextureStreamer, type TextureTarget } from './streamer.ts';
export type { StreamType } from './texture-state.ts';
