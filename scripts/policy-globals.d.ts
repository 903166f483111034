// All that src/policy and src/model may use beyond plain JavaScript. tsconfig.policy.json compiles them against this.

declare const performance: { now(): number };

interface AbortSignal {
  readonly aborted: boolean;
  readonly reason: unknown;
  throwIfAborted(): void;
  addEventListener(type: 'abort', listener: () => void, options?: { once: boolean }): void;
  removeEventListener(type: 'abort', listener: () => void): void;
}

declare class AbortController {
  readonly signal: AbortSignal;
  abort(reason?: unknown): void;
}

// The source contract names these. They may be passed along, but have no members to call.
type GPUDevice = object;
type GPUTexture = object;
type GPUCommandEncoder = object;
type GPUTextureFormat = string;
type GPUFeatureName = string;
