const doNothing = (): void => {};

/** It takes any call, and does nothing. What the tap overrides on it works as on a real one. */
function inert<Encoder extends object>(methods: object): Encoder {
  return Object.setPrototypeOf(methods, new Proxy({}, { get: () => doNothing }));
}

/** An encoder whose commands the tap sees and the GPU does not. */
export function dryEncoder(emptyCommands: () => GPUCommandBuffer): GPUCommandEncoder {
  return inert({ beginRenderPass: () => inert({}), beginComputePass: () => inert({}), finish: emptyCommands });
}
