import type { Camera } from '../../../scenes/camera-path.ts';
import { button, element } from '../../inspector/dom.ts';
import type { DemoActions } from '../demo-actions.ts';
import type { LocalFiles } from '../scene/open-scene.ts';
import { DEFAULTS, type Settings } from '../settings.ts';
import { GUIDE_STEPS } from './guide-steps.ts';

const INTRODUCTION = 'The GPU reports which mip levels this view samples, and only those are kept in memory.';
const HINT = 'Drag and W, A, S, D move you. Click a surface to ask about it, or drop a glTF on the page.';

/** What the visitor had before the tour. */
interface Before {
  request: string | LocalFiles;
  settings: Settings;
  camera: Camera;
}

/** The head of the readout: a sentence on what the page shows, or a step of the guided tour. */
export class Guide {
  readonly root = element('header', { id: 'guide' });
  private before: Before | undefined;

  constructor(private readonly actions: DemoActions) {
    this.introduce();
    this.root.addEventListener('keydown', ({ key }) => key === 'Escape' && this.end());
  }

  private introduce(): HTMLElement {
    const start = this.action('Take the tour', 'Shows the idea in five steps.', () => this.start());
    const docs = element('a', { href: 'docs/index.html', title: 'The manual.' }, 'Docs');
    this.root.className = '';
    this.root.replaceChildren(
      element('nav', {}, element('h1', {}, 'mipstream'), start, docs),
      element('p', {}, INTRODUCTION),
      element('p', { class: 'hint' }, HINT),
    );
    return start;
  }

  private async start(): Promise<void> {
    const { viewer, request } = this.actions;
    this.before ??= { request, settings: { ...viewer.settings }, camera: viewer.camera };
    if (request !== DEFAULTS.scene || !viewer.pane) {
      // The gallery would refuse the mode `full`.
      this.configure({});
      await this.actions.load(DEFAULTS.scene);
    }
    this.show(0);
  }

  private show(index: number): void {
    const { viewer, controls } = this.actions;
    const { title, text, settings, camera } = GUIDE_STEPS[index];
    const scene = viewer.pane?.posed.scene;
    const place = scene && camera?.(scene);
    this.configure(settings);
    if (settings.compare === 'fade') viewer.restart();
    if (place) this.actions.setCamera(place);
    controls.reset();
    if (!place || settings.tiles) controls.style = place ? 'orbit' : 'tour';
    const isLast = index === GUIDE_STEPS.length - 1;
    const forward = isLast
      ? this.action('Done', 'Goes back to what you had before the tour.', () => this.end())
      : this.action('Next', 'Shows the next step.', () => this.show(index + 1));
    const back = this.action('Back', 'Shows the step before.', () => this.show(index - 1));
    back.disabled = index === 0;
    this.root.className = 'touring';
    this.root.replaceChildren(
      element('h1', {}, `${index + 1}/${GUIDE_STEPS.length}: ${title}`),
      element('p', { role: 'status' }, text),
      element(
        'nav',
        {},
        back,
        forward,
        this.action('Again', 'Shows this step from its start.', () => this.show(index)),
        isLast ? '' : this.action('Leave', 'Goes back to what you had before the tour.', () => this.end()),
      ),
    );
    forward.focus();
  }

  private async end(): Promise<void> {
    const { before, actions } = this;
    if (!before) return;
    this.before = undefined;
    this.introduce().focus();
    this.configure({});
    if (before.request !== actions.request) await actions.load(before.request);
    actions.configure(before.settings);
    actions.setCamera(before.camera);
    actions.controls.reset();
  }

  private configure(changes: Partial<Settings>): void {
    const { scene, gui, manual, seeThrough } = this.actions.viewer.settings;
    this.actions.configure({ ...DEFAULTS, scene, gui, manual, seeThrough, tab: 'none', ...changes });
  }

  private action(label: string, title: string, run: () => void | Promise<void>): HTMLButtonElement {
    return button(label, () => run()?.catch(this.actions.messages.showError), { title });
  }
}
