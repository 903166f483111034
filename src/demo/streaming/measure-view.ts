import { type StreamedTexture, TextureStreamer, type View } from 'mipstream';
import type { Scene } from '../../../scenes/scene.ts';
import type { CautiousMeasurement, Measurement } from '../../inspect/measurement.ts';
import type { SceneRegistration } from './scene-registration.ts';

type Row = Measurement['textures'][number];

interface WholeTextures {
  rows: Row[];
  /** The largest second copy that a resize of one of them holds. */
  resizeBytes: number;
}

/** With no pixels, a streamer wants only the tails. */
const NO_VIEW: View = { position: [0, 0, 0], direction: [0, 0, -1], fovY: 1, width: 0, height: 0 };
const PUMP_MS = 4;
const wholeTextures = new WeakMap<Scene, Promise<WholeTextures>>();

export function measure(streamer: TextureStreamer | undefined): Measurement {
  const textures = streamer?.textures.map(rowOf) ?? [];
  return { budgetNeededBytes: streamer?.statistics().budgetNeededBytes ?? 0, textures };
}

/** Adds every level of each texture that another renderer may sample in a way that the demo cannot follow. */
export async function measureCautiously(
  device: GPUDevice,
  scene: Scene,
  registration: SceneRegistration,
): Promise<CautiousMeasurement> {
  const { unfollowed = [], notices } = scene;
  const pending = wholeTextures.get(scene) ?? openWholeTextures(device, scene);
  wholeTextures.set(scene, pending);
  const whole = await pending;
  const { streamer } = registration;
  const seen = measure(streamer);
  // One that is followed in another slot is counted once.
  const replaced = new Set(unfollowed.map(({ texture }) => registration.textures.get(texture)));
  const textures = [...streamer.textures.filter((texture) => !replaced.has(texture)).map(rowOf), ...whole.rows];
  const wanted = (rows: Row[]): number => rows.reduce((sum, { wantedBytes }) => sum + wantedBytes, 0);
  const resizeBytes = Math.max(seen.budgetNeededBytes - wanted(seen.textures), whole.resizeBytes);
  const uncounted = unfollowed.filter(({ mayBeSampled }) => !mayBeSampled);
  return {
    budgetNeededBytes: wanted(textures) + resizeBytes,
    textures,
    memory: streamer.statistics().memory,
    ignored: [...notices, ...uncounted.map(({ texture, reason }) => `${texture.name} is not counted: ${reason}.`)],
  };
}

/** A streamer of their own loads their tails, which tells what they would cost on this device. */
async function openWholeTextures(device: GPUDevice, { unfollowed = [] }: Scene): Promise<WholeTextures> {
  const counted = unfollowed.filter(({ mayBeSampled }) => mayBeSampled);
  if (counted.length === 0) return { rows: [], resizeBytes: 0 };
  const streamer = new TextureStreamer(device, { mode: 'distance', feedback: false, budgetBytes: 2 ** 40 });
  try {
    const textures = counted.map(({ texture }) => streamer.addTexture(texture.createSource(), { name: texture.name }));
    do {
      streamer.update(0, NO_VIEW);
      await new Promise((resolve) => setTimeout(resolve, PUMP_MS));
    } while (streamer.statistics().texturesWithoutTail > 0);
    return {
      rows: textures.map((texture, index) => ({
        ...rowOf(texture),
        wantedBytes: texture.bytesFrom(0),
        countedWhole: counted[index].reason,
      })),
      resizeBytes: Math.max(...textures.map(nextCoarserBytes)),
    };
  } finally {
    streamer.destroy();
  }
}

function nextCoarserBytes(texture: StreamedTexture): number {
  const sizes = Array.from({ length: texture.levelCount }, (_, level) => texture.bytesFrom(level));
  return sizes.find((bytes) => bytes < sizes[0]) ?? 0;
}

function rowOf(texture: StreamedTexture): Row {
  const { name, width, height, sampledLod, levelCount, wantedLevel, error, tiles } = texture;
  const sampledLevel =
    Number.isFinite(sampledLod) && levelCount > 0
      ? Math.min(levelCount - 1, Math.max(0, Math.floor(sampledLod)))
      : null;
  const wholeBytes = texture.bytesFrom(Math.max(wantedLevel, tiles?.wholeLevel ?? 0));
  const wantedBytes = wholeBytes + (tiles ? tiles.wanted * tiles.tileBytes : 0);
  return {
    name,
    width,
    height,
    sampledLevel,
    wantedBytes,
    fullBytes: texture.bytesFrom(0),
    error,
    ...(tiles && { tiles: tiles.wanted }),
  };
}
