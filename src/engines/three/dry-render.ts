import type * as THREE from 'three/webgpu';

/**
 * Renders with none of the app's callbacks, and without asking the canvas for a texture, which would blank it.
 * @param spare What three is given in the canvas's place. On WebGL, the tap keeps draws from the canvas.
 */
export function renderUnseen(
  renderer: THREE.WebGPURenderer,
  scene: THREE.Object3D,
  camera: THREE.Camera,
  spare: GPUTexture | undefined,
) {
  const { renderObject } = renderer;
  if (!renderObject) return withoutCallbacks(objectsIn(scene), () => renderer.render(scene, camera));
  const context = renderer.getContext() as unknown as GPUCanvasContext;
  const ownMethod = Object.getOwnPropertyDescriptor(context, 'getCurrentTexture');
  renderer.renderObject = (...parts) => withoutCallbacks([parts[0]], () => renderObject.apply(renderer, parts));
  if (spare) context.getCurrentTexture = () => spare;
  try {
    withoutCallbacks([scene], () => renderer.render(scene, camera));
  } finally {
    renderer.renderObject = renderObject;
    if (ownMethod) Object.defineProperty(context, 'getCurrentTexture', ownMethod);
    else if (spare) Reflect.deleteProperty(context, 'getCurrentTexture');
  }
}

function objectsIn(scene: THREE.Object3D): THREE.Object3D[] {
  const objects: THREE.Object3D[] = [];
  scene.traverseVisible((object) => objects.push(object));
  return objects;
}

/** The callbacks of three's own classes, such as a batched mesh's culling, are on their prototypes, and still run. */
function withoutCallbacks(objects: readonly THREE.Object3D[], run: () => void): void {
  const own = objects.flatMap((object) =>
    (['onBeforeRender', 'onAfterRender'] as const).flatMap((name) =>
      Object.hasOwn(object, name) ? { object, name, callback: object[name] } : [],
    ),
  );
  for (const { object, name } of own) object[name] = Object.getPrototypeOf(object)[name];
  try {
    run();
  } finally {
    for (const { object, name, callback } of own) object[name] = callback;
  }
}
