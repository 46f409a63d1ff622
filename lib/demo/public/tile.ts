import { element, find } from './dom.js';
import { labelOf, nameOf, type Stream } from './erizo.js';

const EVENTS = ['stream-attributes-update', 'stream-muted', 'stream-layer'] as const;

/** One stream on the stage: its video, or what stands in for it. */
export class Tile {
  readonly #root: HTMLElement;
  #failed = false;

  constructor(readonly stream: Stream) {
    const copy = document.importNode(find('#tile', HTMLTemplateElement).content, true);
    this.#root = element('.tile', copy);
    this.#root.classList.toggle('own', stream.local);
    for (const type of EVENTS) {
      stream.on(type, () => {
        this.update();
      });
    }
    // A media event does not bubble, but it can be captured.
    this.#root.addEventListener(
      'loadeddata',
      () => {
        this.update();
      },
      true,
    );
    element(stream.hasScreen() ? '#screens' : '#people').append(this.#root);
    this.update();
  }

  update(): void {
    const { stream } = this;
    if (stream.stream && !stream.showing)
      void stream.play(element('.picture', this.#root), { bar: false, loader: false });

    const name = nameOf(this.stream);
    const status = this.#status();
    element('.name', this.#root).textContent = labelOf(this.stream);
    element('.initial', this.#root).textContent = Array.from(name)[0]?.toUpperCase() ?? '';
    element('.status', this.#root).textContent = status;
    element('.cover', this.#root).hidden = status === '';
    find('.muted', SVGElement, this.#root).toggleAttribute('hidden', !this.stream.audioMuted);
  }

  highlight(isSpeaker: boolean): void {
    this.#root.classList.toggle('speaking', isSpeaker);
  }

  fail(): void {
    this.#failed = true;
    this.update();
  }

  remove(): void {
    void this.stream.stop();
    this.#root.remove();
  }

  #status(): string {
    if (this.#failed) return 'Could not be received';
    if (!this.stream.hasVideo()) return 'No camera';
    if (this.stream.videoMuted) return 'Camera off';
    if (this.stream.pausedBy === 'bandwidth') return 'Video paused: the connection is slow';
    const readyState = this.stream.player?.video?.readyState ?? HTMLMediaElement.HAVE_NOTHING;
    return readyState < HTMLMediaElement.HAVE_CURRENT_DATA ? 'Connecting…' : '';
  }
}
