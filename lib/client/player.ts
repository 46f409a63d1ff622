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
  }
}
