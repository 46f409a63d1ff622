import { element, find } from './dom.js';
import { labelOf, presenceOf, type Stream } from './erizo.js';

/** One stream on the stage: its video, or what stands in for it. */
export class Tile {
  readonly #root: HTMLElement;
  readonly #video: HTMLVideoElement;
  #failed = false;

  constructor(readonly stream: Stream) {
    const copy = document.importNode(find('#tile', HTMLTemplateElement).content, true);
    this.#root = element('.tile', copy);
    this.#root.classList.toggle('own', stream.local);
    this.#video = find('video', HTMLVideoElement, this.#root);
    this.#video.muted = stream.local;
    this.#video.addEventListener('playing', () => {
      this.update();
    });
    element(stream.hasScreen() ? '#screens' : '#people').append(this.#root);
    this.update();
  }

  update(): void {
    const media = this.stream.stream ?? null;
    if (this.#video.srcObject !== media) this.#video.srcObject = media;

    const { name, muted } = presenceOf(this.stream);
    const status = this.#status();
    element('.name', this.#root).textContent = labelOf(this.stream);
    element('.initial', this.#root).textContent = Array.from(name)[0]?.toUpperCase() ?? '';
    element('.status', this.#root).textContent = status;
    element('.cover', this.#root).hidden = status === '';
    find('.muted', SVGElement, this.#root).toggleAttribute('hidden', !muted);
  }

  fail(): void {
    this.#failed = true;
    this.update();
  }

  remove(): void {
    this.#video.srcObject = null;
    this.#root.remove();
  }

  #status(): string {
    if (this.#failed) return 'Could not be received';
    if (!this.stream.hasVideo()) return 'No camera';
    if (presenceOf(this.stream).cameraOff) return 'Camera off';
    return this.#video.readyState < HTMLMediaElement.HAVE_CURRENT_DATA ? 'Connecting…' : '';
  }
}
