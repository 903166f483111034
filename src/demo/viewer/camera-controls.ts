import { type Camera, type CameraPath, cameraAt, durationOf, orbitPath } from '../../../scenes/camera-path.ts';
import type { SceneViewer } from './scene-viewer.ts';

export const CAMERA_STYLES = ['walk', 'fly', 'orbit', 'tour'] as const;
export type CameraStyle = (typeof CAMERA_STYLES)[number];

const RADIANS_PER_PIXEL = 0.004;
const TURN_RADIANS_PER_SECOND = 1.6;
const MAX_PITCH = 1.55;
const WALK_SPEED = 2.6;
/** A long frame must not carry a walker through a wall. */
const MAX_MOVE_SECONDS = 0.1;
const PRESTREAM_SECONDS = 2;

/** Moves the viewer's camera by pointer and keyboard, or along the scene's tour. */
export class CameraControls {
  style: CameraStyle = 'orbit';
  /** Called when the visitor, rather than the panel, has changed the style. */
  onStyleChange: () => void = () => {};
  /** The scene's own, or an orbit. */
  tour: CameraPath = [];
  private readonly keys = new Set<string>();
  private tourTime = 0;
  private jump: { camera: Camera; secondsLeft: number } | undefined;
  private teleports = 0;

  constructor(
    canvas: HTMLCanvasElement,
    private readonly viewer: SceneViewer,
  ) {
    canvas.addEventListener('pointerdown', (event) => canvas.setPointerCapture(event.pointerId));
    canvas.addEventListener('pointermove', (event) => this.drag(event));
    canvas.addEventListener('contextmenu', (event) => event.preventDefault());
    canvas.addEventListener('wheel', (event) => this.zoom(event), { passive: false });
    addEventListener('keydown', (event) => {
      const isForScene = event.target === canvas || event.target === document.body;
      if (!isForScene || event.ctrlKey || event.metaKey || event.altKey) return;
      if (event.code === 'KeyT') this.teleport();
      this.keys.add(event.code);
    });
    addEventListener('keyup', (event) => this.keys.delete(event.code), { capture: true });
    addEventListener('blur', () => this.keys.clear());
  }

  /** Picks the style that suits the scene and the camera: walk or fly on the inside, orbit on the outside. */
  reset(): void {
    const posed = this.viewer.pane?.posed;
    if (!posed) return;
    const { scene, box, sphere } = posed;
    const position = posed.fromFile(this.viewer.camera.position);
    const isInside = position.every((value, axis) => value > box.min[axis] && value < box.max[axis]);
    this.tour = scene.tour ?? orbitPath(sphere);
    this.tourTime = 0;
    this.jump = undefined;
    this.style = scene.isWalkable?.(position[0], position[2]) ? 'walk' : isInside ? 'fly' : 'orbit';
    this.onStyleChange();
  }

  /** Jumps to the scene's next destination, once its textures have had a moment to stream. */
  teleport(): void {
    const places = this.viewer.pane?.posed.scene.destinations;
    if (!places || this.jump) return;
    this.jump = { camera: places[this.teleports++ % places.length], secondsLeft: PRESTREAM_SECONDS };
    this.prestream(this.jump.camera, PRESTREAM_SECONDS);
    this.viewer.events.notice({
      severity: 'info',
      message: `Pre-streaming the destination. Teleporting in ${PRESTREAM_SECONDS} s.`,
    });
  }

  stopTour(): void {
    if (this.style === 'tour') this.reset();
  }

  update(seconds: number): void {
    const axis = (plus: string, minus: string): number => Number(this.keys.has(plus)) - Number(this.keys.has(minus));
    const move = [axis('KeyD', 'KeyA'), axis('KeyE', 'KeyQ'), axis('KeyW', 'KeyS')];
    const turn = [axis('ArrowRight', 'ArrowLeft'), axis('ArrowDown', 'ArrowUp')];
    const step = Math.min(seconds, MAX_MOVE_SECONDS);
    if (turn.some(Boolean))
      this.turn(turn[0] * step * TURN_RADIANS_PER_SECOND, turn[1] * step * TURN_RADIANS_PER_SECOND);
    if (move.some(Boolean)) {
      const hurry = this.keys.has('ShiftLeft') || this.keys.has('ShiftRight') ? 3 : 1;
      this.move(move.map((amount) => amount * step * hurry * this.speed));
    }
    if (this.jump) this.jump.secondsLeft -= seconds;
    if (this.jump && this.jump.secondsLeft <= 0) {
      this.viewer.camera = this.jump.camera;
      this.reset();
    }
    if (this.style !== 'tour' || this.tour.length === 0) return;
    this.tourTime = (this.tourTime + seconds) % durationOf(this.tour);
    this.viewer.camera = cameraAt(this.tour, this.tourTime);
    // The tour starts again with a cut.
    if (durationOf(this.tour) - this.tourTime < PRESTREAM_SECONDS) this.prestream(this.tour[0], seconds);
  }

  /** For a little longer than asked, so that it lasts until feedback has seen the new place. */
  private prestream({ position, fovY }: Camera, seconds: number): void {
    for (const { streamer, posed } of this.viewer.panes)
      streamer.prestreamView({ position: posed.fromFile(position), fovY: (fovY * Math.PI) / 180 }, seconds + 0.25);
  }

  private get speed(): number {
    const posed = this.viewer.pane?.posed;
    return posed?.scene.isWalkable ? WALK_SPEED : (posed?.sphere.radius ?? 1) / 4;
  }

  private drag({ buttons, movementX, movementY, shiftKey }: PointerEvent): void {
    if (buttons === 0 || (movementX === 0 && movementY === 0)) return;
    if (buttons === 1 && !shiftKey) this.turn(movementX * RADIANS_PER_PIXEL, movementY * RADIANS_PER_PIXEL);
    else {
      const unitsPerPixel = (this.style === 'orbit' ? this.aim().distance : this.speed) / innerHeight;
      this.move([-movementX * unitsPerPixel, movementY * unitsPerPixel, 0]);
    }
  }

  private zoom(event: WheelEvent): void {
    event.preventDefault();
    this.stopTour();
    const notches = Math.max(
      -2,
      Math.min(2, event.deltaY / (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 100 : 3)),
    );
    const { yaw, pitch, distance } = this.aim();
    if (this.style === 'orbit') this.look(yaw, pitch, distance * 1.15 ** notches);
    else this.move([0, 0, -0.1 * notches * this.speed]);
  }

  private aim(): { yaw: number; pitch: number; distance: number } {
    const { position, target } = this.viewer.camera;
    const [x, y, z] = target.map((value, axis) => value - position[axis]);
    return { yaw: Math.atan2(x, -z), pitch: Math.atan2(y, Math.hypot(x, z)), distance: Math.hypot(x, y, z) };
  }

  private turn(right: number, down: number): void {
    this.stopTour();
    const { yaw, pitch, distance } = this.aim();
    this.look(yaw + right, Math.max(-MAX_PITCH, Math.min(MAX_PITCH, pitch - down)), distance);
  }

  /** An orbit keeps its target; the other styles keep their position. */
  private look(yaw: number, pitch: number, distance: number): void {
    const { camera } = this.viewer;
    const offset = forwardOf(yaw, pitch).map((value) => value * distance);
    this.viewer.camera =
      this.style === 'orbit'
        ? { ...camera, position: camera.target.map((value, axis) => value - offset[axis]) }
        : { ...camera, target: camera.position.map((value, axis) => value + offset[axis]) };
    this.viewer.needsFrame = true;
  }

  private move([right, up, ahead]: number[]): void {
    this.stopTour();
    const { camera, pane } = this.viewer;
    const { yaw, pitch } = this.aim();
    const walks = this.style === 'walk';
    const forward = forwardOf(yaw, walks ? 0 : pitch);
    const side = forwardOf(yaw + Math.PI / 2, 0);
    const shift = forward.map((value, axis) => value * ahead + side[axis] * right + (axis === 1 && !walks ? up : 0));
    const [x, , z] = camera.position;
    const isWalkable = pane?.posed.scene.isWalkable;
    if (walks && isWalkable?.(x, z)) {
      // One axis at a time, so that a walker slides along a wall.
      if (!isWalkable(x + shift[0], z)) shift[0] = 0;
      if (!isWalkable(x + shift[0], z + shift[2])) shift[2] = 0;
    }
    const shifted = (point: number[]): number[] => point.map((value, axis) => value + shift[axis]);
    this.viewer.camera = { ...camera, position: shifted(camera.position), target: shifted(camera.target) };
    this.viewer.needsFrame = true;
  }
}

function forwardOf(yaw: number, pitch: number): number[] {
  return [Math.sin(yaw) * Math.cos(pitch), Math.sin(pitch), -Math.cos(yaw) * Math.cos(pitch)];
}
