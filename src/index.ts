export { recommendedFeatures } from './backends/webgpu/device-support.ts';
export { FEEDBACK_FORMAT } from './backends/webgpu/feedback/feedback-targets.ts';
export type { FeedbackPass } from './backends/webgpu/feedback/gpu-feedback.ts';
export { samplingWgsl } from './backends/webgpu/shader-tables.ts';
export type { TileSampling } from './backends/webgpu/tiles/host-sampling.ts';
export type { Diagnostics } from './inspect/diagnostics.ts';
export type { Statistics } from './inspect/statistics.ts';
export type { TextureDetail } from './model/detail.ts';
export type { FeedbackSlice, FeedbackViewport } from './model/feedback-format.ts';
export type { GroupSettings, TextureSettings } from './model/groups.ts';
export type { SlotKind } from './model/material.ts';
export type { StreamerSettings, StreamingMode } from './model/settings.ts';
export type {
  LevelBand,
  LevelData,
  LevelRenderer,
  SourceContext,
  TextureShape,
  TextureSource,
} from './model/source.ts';
export type { StreamType } from './model/texture-record.ts';
export type { TextureTiles } from './model/tiles.ts';
export type { DemandProvider, MaterialFactors } from './policy/demand/estimator.ts';
export { MeshInstances, type MeshMetrics } from './policy/demand/mesh-instances.ts';
export { uvDensity } from './policy/demand/uv-density.ts';
export type { OtherView, View, Viewpoint } from './policy/demand/view.ts';
export type { LoadOptions, LoadResult } from './policy/load-waiters.ts';
export type { Notice } from './policy/loop.ts';
export {
  type FileSourceOptions,
  fileSource,
  openFile,
} from './sources/file-source.ts';
export { type ByteFile, fileSlice } from './sources/files/byte-file.ts';
export type { HttpOptions } from './sources/files/http-options.ts';
export type { ImageLevelFiles, ResizeOptions } from './sources/levels/options.ts';
export { type ProceduralOptions, proceduralSource } from './sources/procedural-source.ts';
export type {
  MaterialOptions,
  MaterialSlot,
  StreamedMaterial,
  StreamedTexture,
  TextureOptions,
} from './streamer/handles.ts';
export { suggestBudget } from './streamer/suggest-budget.ts';
export { type StreamerOptions, TextureStreamer, type TextureTarget } from './streamer/texture-streamer.ts';
