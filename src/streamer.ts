import type { DemandProvider } from './demand/estimator.ts';
import type { View } from './demand/view.ts';
import { GpuFeedback } from './feedback/gpu-feedback.ts';
import { ROW_SLOTS, ShaderTables } from './feedback/shader-tables.ts';
import { ladderFor } from './gpu/device-support.ts';
import {
  isMaterialOf,
  type MaterialOptions,
  type StreamedMaterial,
  type StreamedTexture,
  TextureHandle,
  type TextureOptions,
} from './handles.ts';
import { gatherStatistics, type Statistics } from './inspect/statistics.ts';
import { Loop, type Notice } from './loop.ts';
import type { MaterialRecord } from './registry.ts';
import { GpuPool } from './residency/gpu-pool.ts';
import { Placeholders } from './residency/placeholders.ts';
import type { TextureRecord } from './residency/record.ts';
import { DEFAULT_SETTINGS, type StreamerSettings, withSettings } from './settings.ts';
import { SourceServices } from './sources/services.ts';
import type { TextureSource } from './sources/source.ts';

/** A pixel's report has 16 bits for its material. */
const MATERIAL_ID_LIMIT = 2 ** 16;

export interface StreamerOptions extends Partial<StreamerSettings> {
  /** The size of the texture table. Default: 16,384. */
  maxTextures?: number;
  /** The size of the material table, at most 65,536. Default: 16,384. */
  maxMaterials?: number;
  /** Hears of failed textures and other events worth a person's attention. Default: the console. */
  onNotice?: (notice: Notice) => void;
  /** Called during `update` for each texture whose `gpuTexture` and `view` have been replaced. */
  onReallocate?: (texture: StreamedTexture) => void;
}

/**
 * Streams texture levels inside a budget. In each frame: call `update`, draw and submit, then call `readFeedback`.
 * The host keeps its device, its frame loop and its clock.
 */
export class TextureStreamer {
  private readonly loop: Loop;
  private readonly services: SourceServices;
  private readonly tables: ShaderTables;
  private readonly feedback: GpuFeedback;
  private readonly placeholders: Placeholders;
  private readonly handles = new Map<TextureRecord, TextureHandle>();
  private readonly onReallocate: StreamerOptions['onReallocate'];

  constructor(device: GPUDevice, options: StreamerOptions = {}) {
    const { maxTextures = 16384, maxMaterials = 16384, onNotice = logNotice, onReallocate, ...settings } = options;
    if (maxMaterials > MATERIAL_ID_LIMIT) throw new Error(`mipstream: maxMaterials is at most ${MATERIAL_ID_LIMIT}.`);
    this.onReallocate = onReallocate;
    this.services = new SourceServices(device, () => this.settings.cpuCacheBytes);
    this.loop = new Loop(
      {
        pool: new GpuPool(device),
        open: (record, signal) => record.source.open(this.services, signal),
        ladderFor: (_record, shape) => ladderFor(device, shape),
        drainReadbacks: (consume) => this.feedback.drain(consume),
        textureChanged: (record) => this.publish(record),
        shownChanged: (record) => this.tables.setShown(record),
        notify: onNotice,
      },
      withSettings(DEFAULT_SETTINGS, settings),
      maxTextures + 1,
      maxMaterials,
    );
    this.tables = new ShaderTables(device, maxTextures + 1, maxMaterials);
    this.feedback = new GpuFeedback(device, this.tables);
    this.placeholders = new Placeholders(device);
  }

  /** For the group that was passed to `samplingWgsl`. */
  get bindGroupLayout(): GPUBindGroupLayout {
    return this.tables.layout;
  }

  get bindGroup(): GPUBindGroup {
    return this.tables.bindGroup;
  }

  get settings(): Readonly<StreamerSettings> {
    return this.loop.settings;
  }

  get textures(): StreamedTexture[] {
    return [...this.handles.values()];
  }

  /** True when feedback has covered the view, or cannot, and nothing is loading, leaving or fading. */
  get isSettled(): boolean {
    const { busy, schedule, usesFeedback } = this.loop;
    return !busy && (!usesFeedback || schedule.isCovered || !schedule.isFresh);
  }

  /** Takes effect in the next `update`. */
  configure(changes: Partial<StreamerSettings>): void {
    this.loop.configure(withSettings(this.loop.settings, changes));
  }

  /** The texture can be bound at once. It shows a placeholder until its tail has arrived. */
  addTexture(source: TextureSource, options: TextureOptions = {}): StreamedTexture {
    const record = this.loop.registry.addTexture(options.name ?? source.name, source);
    const handle = new TextureHandle(record, options);
    handle.rebind(this.placeholders);
    this.handles.set(record, handle);
    this.publish(record);
    this.loop.busy = true;
    return handle;
  }

  /** Frees it at once, and empties the slots that hold it. Not between encoding and submitting a frame that uses it. */
  removeTexture(texture: StreamedTexture): void {
    const record = this.recordOf(texture);
    const materials = [...record.materials];
    this.loop.remove(record);
    this.handles.delete(record);
    for (const material of materials) this.publishSlots(material);
    record.source.close?.();
  }

  addMaterial(options: MaterialOptions): StreamedMaterial {
    const material = this.loop.registry.addMaterial(options.slots.length);
    try {
      this.updateMaterial(material, options);
    } catch (error) {
      this.removeMaterial(material);
      throw error;
    }
    return material;
  }

  /** Replaces the slots and options of a material, and keeps its id. */
  updateMaterial(material: StreamedMaterial, options: MaterialOptions): void {
    const record = this.materialOf(material);
    const slots = Array.from(options.slots, (slot) => {
      if (!slot) return undefined;
      const { uvSet = 0, uvScale = 1, maxAnisotropy = 1, mipFilter = 'linear' } = slot;
      return { texture: this.recordOf(slot.texture), uvSet, uvScale, maxAnisotropy, mipFilter };
    });
    this.loop.registry.setSlots(record, slots);
    record.name = options.name ?? `material ${record.id}`;
    record.reportsFeedback = options.reportsFeedback ?? true;
    this.publishSlots(record);
  }

  removeMaterial(material: StreamedMaterial): void {
    const record = this.materialOf(material);
    this.loop.registry.removeMaterial(record);
    this.publishSlots(record);
  }

  addProvider(provider: DemandProvider): void {
    this.loop.estimator.providers.push(provider);
  }

  removeProvider(provider: DemandProvider): void {
    const { providers } = this.loop.estimator;
    if (providers.includes(provider)) providers.splice(providers.indexOf(provider), 1);
  }

  /**
   * Runs one frame of streaming. Call it before encoding the frame, since it replaces and destroys GPU textures.
   * Extra calls with 0 seconds and no drawing are allowed, and move loads along.
   *
   * @param seconds Time since the last update, on the host's clock.
   */
  update(seconds: number, view: View): void {
    const { loop } = this;
    loop.update(Number.isFinite(seconds) ? Math.max(seconds, 0) : 0, view);
    this.feedback.beginFrame(loop.schedule, loop.usesFeedback && loop.view.usable, loop.busy);
    this.tables.upload();
  }

  /** The colour attachment, of `FEEDBACK_FORMAT` and the view's size, to add to the pass that draws opaque surfaces. */
  feedbackAttachment(): GPURenderPassColorAttachment {
    const { width, height } = this.loop.view;
    return this.feedback.reduce.attachment(Math.max(1, Math.floor(width)), Math.max(1, Math.floor(height)));
  }

  /** Starts to read back what the frame sampled, without waiting for it. Call it after submitting the frame. */
  readFeedback(): void {
    this.feedback.endFrame(this.loop.schedule, this.loop.registry.textureIdEnd);
  }

  /** Has every pixel of the next frame read. Call it when the scene has changed and `isSettled` must notice. */
  refreshFeedback(): void {
    this.loop.schedule.requestExact();
  }

  /** Tries again, without the usual wait, the textures whose failure may have passed: the network is back, say. */
  retryFailed(): void {
    for (const record of this.handles.keys()) if (Number.isFinite(record.retryAt)) record.retryAt = 0;
  }

  /** A snapshot, computed on each call. */
  statistics(): Statistics {
    return gatherStatistics(this.loop);
  }

  /** Frees every texture and buffer, and cancels every load. */
  destroy(): void {
    for (const texture of this.textures.reverse()) this.removeTexture(texture);
    this.feedback.destroy();
    this.tables.destroy();
    this.placeholders.destroy();
    this.services.destroy();
  }

  private publish(record: TextureRecord): void {
    const handle = this.handles.get(record);
    this.tables.setTexture(record, record.shape, this.loop.settings.lodBias);
    if (handle?.rebind(this.placeholders)) this.onReallocate?.(handle);
  }

  private publishSlots({ id, rows, slots }: MaterialRecord): void {
    for (let index = 0; index < rows * ROW_SLOTS; index++) {
      const slot = slots[index];
      const at = id * ROW_SLOTS + index;
      this.tables.setSlot(at, slot?.texture.id ?? 0, slot?.maxAnisotropy ?? 1, slot?.mipFilter ?? 'linear', rows);
    }
    this.loop.schedule.invalidate();
  }

  private recordOf(texture: StreamedTexture): TextureRecord {
    if (texture instanceof TextureHandle && this.handles.has(texture.record)) return texture.record;
    throw new Error(`mipstream: the texture ${texture?.name} is not in this streamer. Use one from its addTexture().`);
  }

  private materialOf(material: StreamedMaterial): MaterialRecord {
    if (isMaterialOf(this.loop.registry.materials, material)) return material;
    throw new Error('mipstream: that material is not in this streamer. Use one from its addMaterial().');
  }
}

function logNotice({ severity, message }: Notice): void {
  console[severity === 'warning' ? 'warn' : severity](`mipstream: ${message}`);
}
