import { element, find } from './dom.js';
import { labelOf, nameOf, type Stream } from './erizo.js';

/** One stream on the stage: its video, or what stands in for it. */
export class Tile {
  readonly #root: HTMLElement;
  readonly #video: HTMLVideoElement;
  /** A video element would be silent until its first frame, which a camera that is off never sends. */
  readonly #audio: HTMLAudioElement;
  #failed = false;

  constructor(readonly stream: Stream) {
    const copy = document.importNode(find('#tile', HTMLTemplateElement).content, true);
    this.#root = element('.tile', copy);
    this.#root.classList.toggle('own', stream.local);
    this.#video = find('video', HTMLVideoElement, this.#root);
    this.#video.muted = true;
    this.#audio = find('audio', HTMLAudioElement, this.#root);
    this.#video.addEventListener('playing', () => {
      this.update();
    });
    for (const type of ['stream-attributes-update', 'stream-muted', 'stream-layer'] as const) {
      stream.on(type, () => {
        this.update();
      });
    }
    stream.setViewElement(this.#video);
    element(stream.hasScreen() ? '#screens' : '#people').append(this.#root);
    this.update();
  }

  update(): void {
    const media = this.stream.stream ?? null;
    if (this.#video.srcObject !== media) {
      this.#video.srcObject = media;
      if (!this.stream.local)
        this.#audio.srcObject = media && new MediaStream(media.getAudioTracks());
    }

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
    this.#video.srcObject = this.#audio.srcObject = null;
    this.#root.remove();
  }

  #status(): string {
    if (this.#failed) return 'Could not be received';
    if (!this.stream.hasVideo()) return 'No camera';
    if (this.stream.videoMuted) return 'Camera off';
    if (this.stream.pausedBy === 'bandwidth') return 'Video paused: the connection is slow';
    return this.#video.readyState < HTMLMediaElement.HAVE_CURRENT_DATA ? 'Connecting…' : '';
  }
}
