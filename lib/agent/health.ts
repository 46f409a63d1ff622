import type { ErizoJsApi } from '../protocol/erizojs.js';
import type { Remote } from '../rpc/api.js';

const POLL_MS = 1000;
/** Polls are counted, not seconds, so that an agent that was itself held up blames nobody. */
const MISSED_POLLS_OF_A_HANG = 5;

/** Polls one ErizoJS. An answer takes its JavaScript thread and every one of its Workers. */
export class HealthWatch {
  latest = { load: [] as number[], overloaded: false };
  readonly #timer: NodeJS.Timeout;
  #unanswered = 0;

  constructor(erizo: Remote<ErizoJsApi>, onHang: () => void) {
    this.#timer = setInterval(() => {
      if (this.#unanswered++ === 0) {
        void this.#ask(erizo);
      } else if (this.#unanswered > MISSED_POLLS_OF_A_HANG) {
        this.stop();
        onHang();
      }
    }, POLL_MS).unref();
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  async #ask(erizo: Remote<ErizoJsApi>): Promise<void> {
    // A refusal is a sign of life too. A timeout comes later than the verdict, unless the agent
    // itself has stalled.
    this.latest = await erizo.request('health', {}).catch(() => this.latest);
    this.#unanswered = 0;
  }
}
