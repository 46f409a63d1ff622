import { isDeepStrictEqual } from 'node:util';
import { agentIdOf } from '../protocol/agent.js';
import type { NodeInfo } from '../protocol/cluster.js';
import { signallingUrlAt } from '../protocol/signalling.js';
import type { Bus } from '../rpc/bus/bus.js';
import type { Homes } from './homes.js';
import type { Member } from './member.js';

const MAX_HOSTS = 4;
const TICK_MS = 100;
/** Clients are sent away over at most 10 s, since each costs another node a join and a handshake. */
const MAX_TICKS = 100;
const MIN_MOVES_PER_TICK = 5;
const DRAIN_TIMEOUT_MS = 30_000;

/** A session of a client that recovers. No other can move. */
interface Mover {
  readonly member: Member;
}

/** Tells clients of the other nodes, and sends them there when this node or their agent drains. */
export class Drain {
  readonly #bus: Bus;
  readonly #homes: Pick<Homes, 'usedBy'>;
  readonly #sessions = new Set<Mover>();
  readonly #told = new WeakSet<Mover>();
  /** The other controllers that serve. */
  #others: { url: string; isNear: boolean }[] = [];
  #urls: string[] = [];
  #ticker: NodeJS.Timeout | undefined;
  #stopWatching: (() => void) | undefined;
  #draining: { done: Promise<void>; finish: () => void; deadline: number } | undefined;
  #movesPerTick = MIN_MOVES_PER_TICK;

  constructor(bus: Bus, homes: Pick<Homes, 'usedBy'>) {
    this.#bus = bus;
    this.#homes = homes;
  }

  get isOn(): boolean {
    return this.#draining !== undefined;
  }

  start(): void {
    this.#stopWatching = this.#bus.on('change', () => {
      this.#onChange();
    });
    this.#onChange();
  }

  /** In another order for each client, so that they spread. Those of this region come first. */
  hosts(): string[] {
    const ranked = this.#others
      .map(({ url, isNear }) => ({ url, rank: Math.random() + (isNear ? 0 : 1) }))
      .sort((a, b) => a.rank - b.rank);
    return [...new Set(ranked.map(({ url }) => url))].slice(0, MAX_HOSTS);
  }

  add(session: Mover): void {
    if (session.member.recovers) this.#sessions.add(session);
  }

  delete(session: Mover): void {
    this.#sessions.delete(session);
  }

  /** Whether a second session at this node would share no ErizoJS with the member's. */
  leavesAllMedia(member: Member): boolean {
    const leaving = this.#agentIds('draining');
    return this.#homes.usedBy(member).every((erizoId) => leaving.includes(agentIdOf(erizoId)));
  }

  /** Resolves when all who can move have left, when there is nowhere to go, or after 30 s. */
  run(): Promise<void> {
    if (!this.#draining) {
      let finish: () => void = () => undefined;
      const done = new Promise<void>((resolve) => (finish = resolve));
      this.#draining = { done, finish, deadline: performance.now() + DRAIN_TIMEOUT_MS };
    }
    this.#keepTicking();
    return this.#draining.done;
  }

  close(): void {
    this.#stopWatching?.();
    this.#stopTicking();
    this.#draining?.finish();
  }

  #agentIds(state: NodeInfo['state']): string[] {
    const agents = this.#bus.nodes.filter((node) => node.agent && node.state === state);
    return agents.map(({ nodeId }) => nodeId);
  }

  #onChange(): void {
    const [own, ...others] = this.#bus.nodes;
    this.#others = others.flatMap(({ state, controller, region }) =>
      state === 'serving' && controller
        ? { url: signallingUrlAt(controller), isNear: region === own?.region }
        : [],
    );
    const urls = [...new Set(this.#others.map(({ url }) => url))].sort();
    if (!isDeepStrictEqual(urls, this.#urls)) {
      this.#urls = urls;
      for (const { member } of this.#sessions) {
        member.client.notify('hosts', { hosts: this.hosts() });
      }
    }
    if (this.#agentIds('draining').length > 0) this.#keepTicking();
  }

  #keepTicking(): void {
    this.#movesPerTick = Math.max(MIN_MOVES_PER_TICK, Math.ceil(this.#sessions.size / MAX_TICKS));
    this.#ticker ??= setInterval(() => {
      this.#tick();
    }, TICK_MS);
  }

  #stopTicking(): void {
    clearInterval(this.#ticker);
    this.#ticker = undefined;
  }

  #tick(): void {
    if (!this.#draining) {
      this.#leaveDrainingAgents();
      return;
    }
    const isLate = performance.now() >= this.#draining.deadline;
    if (isLate || this.#sessions.size === 0 || this.#urls.length === 0) this.close();
    else this.#sendAway(() => true);
  }

  #leaveDrainingAgents(): void {
    const leaving = this.#agentIds('draining');
    const isLeaving = (erizoId: string) => leaving.includes(agentIdOf(erizoId));
    if (leaving.length === 0) this.#stopTicking();
    else if (this.#agentIds('serving').length > 0) {
      this.#sendAway((member) => this.#homes.usedBy(member).some(isLeaving));
    }
  }

  #sendAway(mustGo: (member: Member) => boolean): void {
    let allowance = this.#movesPerTick;
    for (const session of this.#sessions) {
      if (this.#told.has(session) || !mustGo(session.member)) continue;
      this.#told.add(session);
      session.member.client.notify('move', { hosts: this.hosts() });
      if (--allowance === 0) return;
    }
  }
}
