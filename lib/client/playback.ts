import { ErizoError } from '../protocol/errors.js';
import { report } from './promises.js';

const blocked = new Set<Playback>();

/**
 * Restarts every player that the browser has blocked. Call it in the handler of a click or a key:
 * elsewhere it rejects, and the players go on as they were.
 */
export function resumePlayback(): Promise<void> {
  return report(async () => {
    // All start before anything is awaited, since a gesture may not outlast its handler.
    const outcomes = await Promise.all([...blocked].map((playback) => playback.start()));
    if (outcomes.includes(false)) {
      throw new ErizoError('unauthorized', 'The browser allows sound only after a click or a key');
    }
  });
}

/** Keeps a media element playing as far as the browser's autoplay policy allows. */
export class Playback {
  readonly #element: HTMLMediaElement;
  readonly #onBlockChange: (isBlocked: boolean) => void;
  /** A video element is silent until its first frame, and a muted or paused video sends none. */
  #standIn: HTMLAudioElement | undefined;
  /** Whether the element is muted only so that the browser lets it play. */
  #isSilenced = false;

  constructor(
    element: HTMLMediaElement,
    media: MediaStream,
    onBlockChange: (isBlocked: boolean) => void,
  ) {
    this.#element = element;
    this.#onBlockChange = onBlockChange;
    element.autoplay = true;
    element.srcObject = media;
    if (element.muted || media.getVideoTracks().length === 0) return;
    this.#standIn = new Audio();
    this.#standIn.srcObject = new MediaStream(media.getAudioTracks());
    element.addEventListener('volumechange', () => {
      this.#copyVolume();
    });
    element.addEventListener('loadeddata', () => {
      this.#dropStandIn();
    });
  }

  get isBlocked(): boolean {
    return blocked.has(this);
  }

  /** Resolves with false if the browser refuses. It does not wait for a first frame. */
  async start(): Promise<boolean> {
    const element = this.#element;
    if (this.#isSilenced) element.muted = this.#isSilenced = false;
    this.#copyVolume();
    const refusals = await Promise.all([element, this.#standIn].map(isRefused));
    if (!element.srcObject) return true; // stopped meanwhile
    const isBlocked = refusals.includes(true);
    if (isBlocked && !element.muted) {
      element.muted = this.#isSilenced = true;
      void isRefused(element);
    }
    if (isBlocked !== this.isBlocked) {
      blocked[isBlocked ? 'add' : 'delete'](this);
      this.#onBlockChange(isBlocked);
    }
    return !isBlocked;
  }

  follow(media: MediaStream): void {
    if (!this.#standIn) return;
    this.#standIn.srcObject = new MediaStream(media.getAudioTracks());
    void isRefused(this.#standIn);
  }

  stop(): void {
    blocked.delete(this);
    this.#element.srcObject = null;
    this.#dropStandIn();
  }

  #copyVolume(): void {
    const { muted, volume } = this.#element;
    if (this.#standIn) Object.assign(this.#standIn, { muted, volume });
  }

  #dropStandIn(): void {
    if (this.#standIn) this.#standIn.srcObject = null;
    this.#standIn = undefined;
  }
}

/** Tries to play. An element that may play is unpaused at once, long before its promise resolves. */
async function isRefused(element: HTMLMediaElement | undefined): Promise<boolean> {
  if (!element) return false;
  const refusal = element.play().then(
    () => false,
    (error: unknown) => (error as Error).name === 'NotAllowedError',
  );
  return element.paused && refusal;
}
