import { randomUUID } from 'node:crypto';
import type { Logger } from '../logging/logger.js';
import type { AgentApi, AgentEventsApi, AgentStatus } from '../protocol/agent.js';
import type { ErizoJsApi, ErizoJsSettings } from '../protocol/erizojs.js';
import { ErizoError, messageOf } from '../protocol/errors.js';
import type { Handlers, Remote } from '../rpc/api.js';
import { BackOff } from './back-off.js';
import { HealthWatch } from './health.js';
import { machineLoad } from './load.js';
import { Slot, type Process } from './slot.js';

const WAIT_FOR_PROCESS_MS = 5000;
/** A process that ends this soon, without having been given a stream, has made a false start. */
const YOUNG_MS = 2000;

export interface AgentOptions {
  agentId: string;
  /** How many idle processes to keep ready, as far as `max` allows. */
  prerun: number;
  max: number;
  /** How long any further idle process lives. */
  idleMs: number;
  /** The process in slot `n` gets this UDP port plus `n`. With 0, each picks a free one. */
  firstPort: number;
  spawn: (identity: Pick<ErizoJsSettings, 'erizoId' | 'port'>) => Process;
  controller: Pick<Remote<AgentEventsApi>, 'notify'>;
  log: Logger;
}

/** Starts ErizoJS processes, hands them out, replaces those that die or hang, and ends the idle. */
export class Agent {
  readonly #options: AgentOptions;
  /** Every process that has not exited, by id. */
  readonly #slots = new Map<string, Slot>();
  readonly #backOff = new BackOff(() => {
    this.#adjust();
  });
  readonly #restarts: AgentStatus['restarts'] = { exited: 0, hung: 0, failedStart: 0 };
  readonly #waiters = new Set<() => void>();
  #lastWarning: string | undefined;
  #reaper: NodeJS.Timeout | undefined;
  #state: 'starting' | 'serving' | 'closed' = 'starting';

  readonly handlers: Handlers<AgentApi> = {
    status: () => this.status,
    acquire: async ({ roomId, erizoId }) => ({ erizoId: await this.#acquire(roomId, erizoId) }),
    release: ({ roomId, erizoId }) => {
      this.#slots.get(erizoId)?.giveBack(roomId);
      this.#adjust();
    },
  };

  constructor(options: AgentOptions) {
    this.#options = options;
  }

  /** Whether a call can be served now. */
  get isReady(): boolean {
    const startsOnDemand = this.#options.prerun === 0 && this.#state === 'serving';
    return this.#usable.some(({ info }) => info) || (startsOnDemand && !this.#backOff.isAnyResting);
  }

  get status(): AgentStatus {
    const { agentId, max: maxProcesses } = this.#options;
    const erizos = this.#usable.flatMap(({ info, index, rooms, streams, child, health }) =>
      info && health
        ? [{ ...info, slot: index, rooms, streams, cpu: child.cpu, ...health.latest }]
        : [],
    );
    return { agentId, ...machineLoad(), maxProcesses, erizos, restarts: { ...this.#restarts } };
  }

  /** Fails if any process does not start; the caller then closes the agent. */
  async start(): Promise<void> {
    // Even with no prerun one is tried, so that a server that could never serve does not start.
    const length = Math.max(1, this.#options.prerun);
    const first = Array.from({ length }, (_, index) => this.#launch(index));
    await Promise.all(first.map(({ child }) => child.started));
    if (this.#state === 'starting') this.#state = 'serving';
    this.#adjust();
  }

  erizo(erizoId: string): Remote<ErizoJsApi> {
    const slot = this.#slots.get(erizoId);
    if (!slot) throw new ErizoError('unavailable', 'The media process has ended');
    return slot.child.remote;
  }

  async close(): Promise<void> {
    this.#state = 'closed';
    this.#backOff.close();
    this.#adjust();
    await Promise.all([...this.#slots.values()].map((slot) => slot.stop()));
  }

  /** Those that serve or soon will, by index. */
  get #usable(): Slot[] {
    return [...this.#slots.values()].filter((s) => !s.isStopping).sort((a, b) => a.index - b.index);
  }

  async #acquire(roomId: string, wantedId: string | undefined): Promise<string> {
    const deadline = performance.now() + WAIT_FOR_PROCESS_MS;
    let mayLaunch = true;
    while (this.#state !== 'closed' && performance.now() < deadline) {
      const slot = this.#pick(wantedId, mayLaunch);
      if (!slot) {
        await this.#nextChange(deadline - performance.now());
        continue;
      }
      // Taken before it has started, so that two callers do not get the same idle process.
      slot.take(roomId);
      this.#adjust();
      while (!slot.info && this.#usable.includes(slot) && performance.now() < deadline) {
        await this.#nextChange(deadline - performance.now());
      }
      if (slot.info) return slot.erizoId;
      slot.giveBack(roomId);
      this.#adjust();
      mayLaunch = false; // sharing a running process beats trying every free slot
    }
    throw new ErizoError('unavailable', 'No media process is running');
  }

  #pick(wantedId: string | undefined, mayLaunch: boolean): Slot | undefined {
    const usable = this.#usable;
    const running = usable.filter(({ info }) => info);
    const isIdle = ({ streams }: Slot) => streams === 0;
    const emptiest = (slots: Slot[]) =>
      slots.toSorted(
        (a, b) => Number(a.isOverloaded) - Number(b.isOverloaded) || a.streams - b.streams,
      )[0];
    return (
      usable.find(({ erizoId }) => erizoId === wantedId) ??
      running.find(isIdle) ??
      (mayLaunch ? undefined : emptiest(running)) ??
      usable.find(isIdle) ??
      this.#launchAnother() ??
      emptiest(usable)
    );
  }

  /** Brings the number of idle processes towards `prerun`. Called after every change. */
  #adjust(): void {
    clearTimeout(this.#reaper);
    this.#wakeWaiters();
    if (this.#state !== 'serving') return;
    const { prerun, idleMs, log } = this.#options;
    const idle = this.#usable.filter(({ streams }) => streams === 0);
    let missing = prerun - idle.length;
    while (missing > 0 && this.#launchAnother()) missing--;

    const [oldest] = idle.slice(prerun).sort((a, b) => a.idleSince - b.idleSince);
    if (!oldest || idleMs === Infinity) return;
    const reap = () => {
      log.info({ erizoId: oldest.erizoId }, 'Ending an idle ErizoJS');
      void oldest.stop();
      this.#adjust();
    };
    this.#reaper = setTimeout(reap, Math.max(0, oldest.idleSince + idleMs - performance.now()));
  }

  #launchAnother(): Slot | undefined {
    if (this.#state !== 'serving') return undefined;
    const taken = new Set([...this.#slots.values()].map(({ index }) => index));
    for (let index = 0; index < this.#options.max; index++) {
      if (!taken.has(index) && !this.#backOff.isResting(index)) return this.#launch(index);
    }
    return undefined;
  }

  #launch(index: number): Slot {
    const { agentId, firstPort, spawn } = this.#options;
    const erizoId = `${agentId}.${randomUUID()}`;
    const child = spawn({ erizoId, port: firstPort === 0 ? 0 : firstPort + index });
    const slot = new Slot(index, erizoId, child);
    this.#slots.set(erizoId, slot);
    void this.#watch(slot);
    return slot;
  }

  async #watch(slot: Slot): Promise<void> {
    const { controller, log } = this.#options;
    const { erizoId, child, index } = slot;
    const launchedAt = performance.now();
    await this.#awaitStart(slot);
    this.#wakeWaiters();

    const reason = await child.exited;
    slot.health?.stop();
    this.#slots.delete(erizoId);
    if (this.#state === 'closed') return;
    if (!slot.isStopping) {
      this.#restarts.exited++;
      log.error({ erizoId, reason }, 'ErizoJS ended');
    }
    if (slot.info) controller.notify('erizo-exited', { erizoId });
    const livedMs = performance.now() - launchedAt;
    const diedYoung = !slot.isStopping && !slot.wasTaken && livedMs < YOUNG_MS;
    if (!slot.info || diedYoung) this.#backOff.afterFalseStart(index);
    else this.#backOff.afterService(index, livedMs);
    this.#adjust();
  }

  async #awaitStart(slot: Slot): Promise<void> {
    const { log } = this.#options;
    const { erizoId, child } = slot;
    try {
      slot.info = await child.started;
    } catch (error) {
      // While starting, the failure is the caller's to report.
      if (this.#state === 'serving') {
        this.#restarts.failedStart++;
        log.error({ reason: messageOf(error) }, 'ErizoJS did not start');
      }
      void slot.stop();
      return;
    }
    log.info({ erizoId, erizoPid: slot.info.pid, udpPort: slot.info.port }, 'ErizoJS started');
    if (child.warning && child.warning !== this.#lastWarning) log.warn(child.warning);
    this.#lastWarning = child.warning;
    slot.health = new HealthWatch(child.remote, () => {
      this.#restarts.hung++;
      log.error({ erizoId }, 'ErizoJS does not answer, and is being replaced');
      slot.kill();
    });
  }

  #wakeWaiters(): void {
    for (const wake of this.#waiters) wake();
  }

  #nextChange(timeoutMs: number): Promise<void> {
    return new Promise((resolve) => {
      const wake = () => {
        clearTimeout(timer);
        this.#waiters.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, timeoutMs);
      this.#waiters.add(wake);
    });
  }
}
