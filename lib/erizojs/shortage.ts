import type { AlertScheme } from '../protocol/settings.js';
import type { BandwidthAlert } from '../protocol/signalling.js';

export const SAMPLE_INTERVAL_MS = 2000;
/** Ten seconds, as in Licode: long enough for probes to find out what a link can carry. */
const SAMPLES_TO_CHANGE = 5;
/** For how long `notify-break-recover` hopes: 90 s. */
const SAMPLES_TO_GIVE_UP = 45;
/** Between this share of the minimum and all of it, nothing changes. */
const SHORT_BELOW = 0.8;

type Message = BandwidthAlert['message'];

interface Response {
  /** What the subscriber gets in place of its video while it is short. */
  fallback?: 'audio-only' | 'slideshow';
  /** After this many more samples of shortage, the fallback is for good. */
  patience?: number;
  /** Repeated while the shortage lasts. */
  reminder?: Message;
}

const RESPONSES: Record<AlertScheme, Response> = {
  notify: { reminder: 'insufficient' },
  'notify-stop-feedback': { reminder: 'stop-feedback' },
  'notify-break': { fallback: 'audio-only', patience: 0 },
  'notify-slideshow': { fallback: 'slideshow', patience: 0 },
  'notify-break-recover': { fallback: 'audio-only', patience: SAMPLES_TO_GIVE_UP },
};

/** Follows one subscriber's bandwidth against its publisher's minimum, under one scheme. */
export class Shortage {
  readonly #response: Response;
  #state: 'enough' | 'short' | 'final' = 'enough';
  /** The samples in a row that speak for the other state. */
  #run = 0;
  #samplesShort = 0;

  /** `minimum` is in bit/s. */
  constructor(
    readonly minimum: number,
    readonly scheme: AlertScheme,
  ) {
    this.#response = RESPONSES[scheme];
  }

  get fallback(): Response['fallback'] {
    return this.#state === 'enough' ? undefined : this.#response.fallback;
  }

  /** No further sample can change anything. */
  get isFinal(): boolean {
    return this.#state === 'final';
  }

  /** Returns what the subscriber must be told. */
  sample(bandwidth: number): Message[] {
    if (this.#state === 'final') return [];
    const wasShort = this.#state === 'short';
    const differs = wasShort ? bandwidth >= this.minimum : bandwidth < this.minimum * SHORT_BELOW;
    this.#run = differs ? this.#run + 1 : 0;
    if (this.#run === SAMPLES_TO_CHANGE) {
      this.#run = this.#samplesShort = 0;
      this.#state = wasShort ? 'enough' : 'short';
      return wasShort ? ['recovered'] : ['insufficient', ...this.#persist()];
    }
    if (!wasShort || differs) return [];
    this.#samplesShort++;
    return this.#persist();
  }

  /** The subscriber wants no video just now, so its bandwidth says nothing. */
  skip(): void {
    this.#run = 0;
  }

  #persist(): Message[] {
    const { fallback, patience, reminder } = this.#response;
    if (fallback && this.#samplesShort === patience) {
      this.#state = 'final';
      return [fallback];
    }
    const isDue = this.#samplesShort > 0 && this.#samplesShort % SAMPLES_TO_CHANGE === 0;
    return reminder && isDue ? [reminder] : [];
  }
}
