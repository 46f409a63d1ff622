import type { Size } from '../protocol/settings.js';

/** What the user can see of a video, in device pixels. */
export interface View extends Size {
  visible: boolean;
}

const HIDDEN: View = { width: 0, height: 0, visible: false };
const MAX_SIDE = 16_384;

/** Follows the size and visibility of one element. */
class ViewWatcher {
  readonly #element: Element;
  readonly #stopped = new AbortController();
  readonly #observers: (ResizeObserver | IntersectionObserver)[];
  #isInViewport = true;
  #floating: PictureInPictureWindow | undefined;

  /** `onChange` may be called at every frame. */
  constructor(element: Element, onChange: () => void) {
    const { signal } = this.#stopped;
    this.#element = element;
    this.#observers = [
      new ResizeObserver(onChange),
      new IntersectionObserver((entries) => {
        this.#isInViewport = entries.at(-1)?.isIntersecting ?? true;
        onChange();
      }),
    ];
    for (const observer of this.#observers) observer.observe(element);
    document.addEventListener('visibilitychange', onChange, { signal });
    window.addEventListener('resize', onChange, { signal }); // zooming changes the pixel ratio
    const onFloat = (event: Event) => {
      const { type, pictureInPictureWindow } = event as PictureInPictureEvent;
      this.#floating = type === 'enterpictureinpicture' ? pictureInPictureWindow : undefined;
      this.#floating?.addEventListener('resize', onChange, { signal });
      onChange();
    };
    element.addEventListener('enterpictureinpicture', onFloat, { signal });
    element.addEventListener('leavepictureinpicture', onFloat, { signal });
    onChange(); // a page in the background runs no observers
  }

  measure(): View {
    const { ownerDocument } = this.#element;
    const { width, height } = this.#floating ?? this.#element.getBoundingClientRect();
    // In a picture-in-picture document the element is outside the viewport that is observed.
    const isInViewport = this.#isInViewport || ownerDocument !== document;
    const isShown = this.#floating !== undefined || (isInViewport && !ownerDocument.hidden);
    if (!isShown || width === 0 || height === 0) return HIDDEN;
    const inPixels = (side: number) => Math.min(Math.ceil(side * devicePixelRatio), MAX_SIDE);
    return { width: inPixels(width), height: inPixels(height), visible: true };
  }

  stop(): void {
    this.#stopped.abort();
    for (const observer of this.#observers) observer.disconnect();
  }
}

const SETTLE_MS = 200;

/** The elements that show one remote stream, reported as one view once they stop changing. */
export class Views {
  readonly #watchers = new Map<'player' | 'named', ViewWatcher>();
  readonly #report: (view: View | null) => void;
  /** Whether having no element means that nobody is watching, or that nothing is known. */
  #isLimited = false;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(report: (view: View | null) => void) {
    this.#report = report;
  }

  set(role: 'player' | 'named', element: Element | undefined): void {
    if (!element && role === 'player' && !this.#watchers.has(role)) return;
    this.#watchers.get(role)?.stop();
    this.#watchers.delete(role);
    this.#isLimited = role === 'player';
    if (element) this.#watchers.set(role, new ViewWatcher(element, this.#onChange));
    else this.#onChange();
  }

  /** Forgets every element, and reports nothing more. */
  clear(): void {
    for (const watcher of this.#watchers.values()) watcher.stop();
    this.#watchers.clear();
    clearTimeout(this.#timer);
  }

  readonly #onChange = (): void => {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => {
      const views = [...this.#watchers.values()].map((watcher) => watcher.measure());
      const [largest] = views.sort((a, b) => b.width * b.height - a.width * a.height);
      this.#report(largest ?? (this.#isLimited ? HIDDEN : null));
    }, SETTLE_MS);
  };
}
