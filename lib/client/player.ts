import { ErizoError } from '../protocol/errors.js';

export interface PlayerOptions {
  /** Goes into the elements' ids. */
  streamId: string;
  media: MediaStream;
  local: boolean;
  screen: boolean;
}

/** Licode's player elements, filling their container. */
export class Player {
  readonly #frame: HTMLElement;
  readonly element: HTMLMediaElement;
  #standIn: HTMLAudioElement | undefined;

  constructor(target: string | Element | undefined, options: PlayerOptions) {
    const { streamId, media, local, screen } = options;
    const container = typeof target === 'string' ? document.getElementById(target) : target;
    if (container === null) {
      throw new ErizoError('not-found', `No element to play in: ${JSON.stringify(target)}`);
    }
    const element = document.createElement(media.getVideoTracks().length > 0 ? 'video' : 'audio');
    element.id = `stream${streamId}`;
    element.className = 'licode_stream';
    element.autoplay = true;
    element.muted = local; // or the microphone would hear itself
    element.setAttribute('playsinline', '');
    element.style.width = element.style.height = '100%';
    element.style.objectFit = screen ? 'contain' : 'cover';
    element.srcObject = media;
    this.element = element;
    if (!local && media.getVideoTracks().length > 0) this.#playSoundUntilPicture(media);

    this.#frame = document.createElement('div');
    this.#frame.id = `player_${streamId}`;
    this.#frame.className = 'licode_player';
    Object.assign(this.#frame.style, { width: '100%', height: '100%', overflow: 'hidden' });
    this.#frame.append(element);
    (container ?? document.body).append(this.#frame);
  }

  /** Rejects if autoplay is blocked, which is known at once. It does not wait for a first frame. */
  start(): Promise<void> {
    return Promise.race([this.element.play(), Promise.resolve()]);
  }

  remove(): void {
    this.element.srcObject = null;
    this.#frame.remove();
    this.#dropStandIn();
  }

  /** A video element is silent until its first frame, and a muted or paused video sends none. */
  #playSoundUntilPicture(media: MediaStream): void {
    const { element } = this;
    const standIn = (this.#standIn = new Audio());
    standIn.autoplay = true;
    standIn.srcObject = new MediaStream(media.getAudioTracks());
    element.addEventListener('volumechange', () => {
      standIn.muted = element.muted;
      standIn.volume = element.volume;
    });
    element.addEventListener('loadeddata', () => {
      this.#dropStandIn();
    });
  }

  #dropStandIn(): void {
    if (this.#standIn) this.#standIn.srcObject = null;
    this.#standIn = undefined;
  }
}
