import { randomUUID } from 'node:crypto';
import type { Logger } from '../logging/logger.js';
import type { AgentApi, AgentEventsApi, ErizoInfo } from '../protocol/agent.js';
import type { ErizoJsApi, ErizoJsSettings } from '../protocol/erizojs.js';
import { ErizoError, messageOf } from '../protocol/errors.js';
import type { Handlers, Remote } from '../rpc/api.js';
import type { ErizoProcess } from './erizo-process.js';

const WAIT_FOR_PROCESS_MS = 5000;
/** The least time between two starts in one slot, so that a crash loop cannot spin. */
const RESTART_INTERVAL_MS = 1000;

type Process = Pick<ErizoProcess, 'started' | 'exited' | 'remote' | 'stop'>;

export interface AgentOptions {
  processes: number;
  /** Process `n` gets this UDP port plus `n`. With 0, each picks a free one. */
  firstPort: number;
  spawn: (identity: Pick<ErizoJsSettings, 'erizoId' | 'port'>) => Process;
  controller: Remote<AgentEventsApi>;
  log: Logger;
}

/** Keeps a fixed number of ErizoJS processes running. */
export class Agent {
  readonly #options: AgentOptions;
  /** Every process that has not exited, including those still starting. */
  readonly #processes = new Set<Process>();
  readonly #running = new Map<string, { info: ErizoInfo; remote: Remote<ErizoJsApi> }>();
  readonly #restarts = new Set<NodeJS.Timeout>();
  readonly #waiters = new Set<() => void>();
  #isClosed = false;

  readonly handlers: Handlers<AgentApi> = {
    'list-erizos': async ({ wait }) => {
      if (wait && !this.isReady && !this.#isClosed) await this.#waitForProcess();
      return { erizos: [...this.#running.values()].map(({ info }) => info) };
    },
  };

  constructor(options: AgentOptions) {
    this.#options = options;
  }

  /** Whether a call can be served now. */
  get isReady(): boolean {
    return this.#running.size > 0;
  }

  /** Fails if any process does not start; the caller then closes the agent. */
  async start(): Promise<void> {
    await Promise.all(Array.from({ length: this.#options.processes }, (_, n) => this.#launch(n)));
  }

  erizo(erizoId: string): Remote<ErizoJsApi> {
    const running = this.#running.get(erizoId);
    if (!running) throw new ErizoError('unavailable', 'The media process has ended');
    return running.remote;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    for (const timer of this.#restarts) clearTimeout(timer);
    for (const wake of this.#waiters) wake();
    await Promise.all([...this.#processes].map((child) => child.stop()));
  }

  async #launch(slot: number): Promise<void> {
    const { firstPort, spawn, controller, log } = this.#options;
    const erizoId = randomUUID();
    const launchedAt = performance.now();
    const child = spawn({ erizoId, port: firstPort === 0 ? 0 : firstPort + slot });
    this.#processes.add(child);
    void child.exited.then(() => this.#processes.delete(child));

    let info: ErizoInfo;
    try {
      info = await child.started;
    } catch (error) {
      await child.stop();
      throw error;
    }
    this.#running.set(erizoId, { info, remote: child.remote });
    log.info({ erizoId, erizoPid: info.pid, udpPort: info.port }, 'ErizoJS started');
    for (const wake of this.#waiters) wake();

    void child.exited.then((reason) => {
      this.#running.delete(erizoId);
      if (this.#isClosed) return;
      log.error({ erizoId, reason }, 'ErizoJS ended; starting another');
      controller.notify('erizo-exited', { erizoId });
      this.#relaunch(slot, Math.max(0, launchedAt + RESTART_INTERVAL_MS - performance.now()));
    });
  }

  #relaunch(slot: number, delayMs: number): void {
    const timer = setTimeout(() => {
      this.#restarts.delete(timer);
      this.#launch(slot).catch((error: unknown) => {
        if (this.#isClosed) return;
        this.#options.log.error({ reason: messageOf(error) }, 'ErizoJS did not start; retrying');
        this.#relaunch(slot, RESTART_INTERVAL_MS);
      });
    }, delayMs);
    this.#restarts.add(timer);
  }

  #waitForProcess(): Promise<void> {
    return new Promise((resolve) => {
      const wake = () => {
        clearTimeout(timer);
        this.#waiters.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, WAIT_FOR_PROCESS_MS);
      this.#waiters.add(wake);
    });
  }
}
