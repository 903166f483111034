import type { Animation, AnimationChannel, Node } from '@gltf-transform/core';
import { quat, vec4 } from 'wgpu-matrix';
import { readFloats } from './geometry.ts';

export interface Player {
  /** Nodes whose own transform or morph weights it changes. */
  targets: Set<Node>;
  /** Poses them for a time in seconds, looping. */
  pose(time: number): void;
}

interface Track {
  duration: number;
  apply(time: number): void;
}

export function createPlayer(animation: Animation | undefined): Player {
  const channels = animation?.listChannels() ?? [];
  const tracks = channels.map(readTrack).filter((track) => track !== undefined);
  const duration = Math.max(0, ...tracks.map((track) => track.duration));
  return {
    targets: new Set(channels.map((channel) => channel.getTargetNode()).filter((node) => node !== null)),
    pose(time) {
      for (const track of tracks) track.apply(duration > 0 ? time % duration : 0);
    },
  };
}

function readTrack(channel: AnimationChannel): Track | undefined {
  const [node, path, sampler] = [channel.getTargetNode(), channel.getTargetPath(), channel.getSampler()];
  const output = sampler?.getOutput();
  const times = readFloats(sampler?.getInput(), 1);
  const values = output && readFloats(output, output.getElementSize());
  if (!node || !times || !values) return undefined;
  const interpolation = sampler?.getInterpolation();
  // A cubic key is three values: the incoming tangent, the value, the outgoing tangent.
  const parts = interpolation === 'CUBICSPLINE' ? 3 : 1;
  const size = values.length / times.length / parts;
  const part = (key: number, index = parts >> 1): number[] => {
    const start = (key * parts + index) * size;
    return [...values.subarray(start, start + size)];
  };

  const valueAt = (time: number): number[] => {
    const key = times.findLastIndex((keyTime) => keyTime <= time);
    if (key < 0 || key === times.length - 1 || interpolation === 'STEP') return part(Math.max(0, key));
    const span = times[key + 1] - times[key];
    const t = (time - times[key]) / span;
    const [from, to] = [part(key), part(key + 1)];
    if (parts === 1) {
      return path === 'rotation' ? [...quat.slerp(from, to, t)] : from.map((value, at) => value + t * (to[at] - value));
    }
    const [leaving, arriving] = [part(key, 2), part(key + 1, 0)];
    const ease = t * t * (3 - 2 * t);
    return from.map(
      (value, at) => value + ease * (to[at] - value) + span * t * (t - 1) * ((t - 1) * leaving[at] + t * arriving[at]),
    );
  };

  return {
    duration: times[times.length - 1],
    apply(time) {
      const value = valueAt(time);
      if (path === 'translation') node.setTranslation(value as [number, number, number]);
      if (path === 'scale') node.setScale(value as [number, number, number]);
      if (path === 'rotation') node.setRotation([...vec4.normalize(value)] as [number, number, number, number]);
      if (path === 'weights') node.setWeights(value);
    },
  };
}
