import { randomUUID } from 'node:crypto';
import { ErizoError } from '../protocol/errors.js';
import type { Admission, NuveApi, Pass } from '../protocol/nuve.js';
import type { Remote } from '../rpc/api.js';
import type { KnownAgent, MediaPlane } from '../rpc/media-plane.js';
import { Budget, RATES } from './budget.js';
import type { Drain } from './drain.js';
import { withCapacity } from './policies/offer.js';
import type { Room } from './room.js';
import { EVICTIONS, type Applicant } from './session.js';

/** The agent learns of overload no more often. */
const STATUS_LIFETIME_MS = 1000;
const MAX_REJOIN_BUDGETS = 20_000;

export interface EntranceOptions {
  nuve: Remote<NuveApi>;
  media: MediaPlane;
  /** In a cluster. */
  drain: Pick<Drain, 'isOn'> | undefined;
  rooms: ReadonlyMap<string, Room>;
  clientCount: () => number;
  /** In a cluster, brings a room up to date with the other nodes. */
  look?: (admission: Pick<Admission, 'roomId' | 'room'>) => Promise<void> | undefined;
  maxClientsPerRoom: number;
}

export interface Admitted {
  clientId: string;
  admission: Admission;
  /** For a client that recovers. */
  pass?: Pass;
}

/** Decides who may come in. */
export class Entrance {
  readonly #options: EntranceOptions;
  /** By client id, least recently used first. They outlast sessions, whose own budgets start full. */
  readonly #rejoins = new Map<string, Budget>();
  #status: { answer: Promise<KnownAgent[]>; askedAt: number } | undefined;

  constructor(options: EntranceOptions) {
    this.#options = options;
  }

  /** Only when a refusal is possible does it look at the token first, so as not to spend it. */
  async redeemToken(token: string, recovers: boolean): Promise<Admitted> {
    const { nuve, rooms, drain, clientCount, maxClientsPerRoom } = this.#options;
    this.#requireOpen();
    const agents = await this.#recentAgents();
    const mayBeFull = drain ? maxClientsPerRoom < Infinity : clientCount() >= maxClientsPerRoom;
    const hasOverload = agents.some(({ erizos }) => erizos.some(({ overloaded }) => overloaded));
    if (mayBeFull || hasOverload) {
      const { roomId, room } = await nuve.request('check-token', { token });
      await this.#options.look?.({ roomId, room });
      this.requireSeat(roomId);
      // In a cluster a newcomer gets a home of its own, wherever the room's streams are.
      const erizoIds = (drain ? undefined : rooms.get(roomId)?.erizoIds) ?? new Set();
      if (hasOverload && !room.p2p && isOverloaded(agents, erizoIds)) {
        throw new ErizoError('unavailable', 'The server is overloaded. Try again later.');
      }
    }
    const clientId = randomUUID();
    const passFor = recovers ? clientId : undefined;
    const { pass, ...admission } = await nuve.request('redeem-token', { token, passFor });
    return { clientId, admission, pass };
  }

  /** Overload refuses no rejoin: it belongs to a call that exists. */
  async redeemTicket(ticket: string, { client }: Applicant): Promise<Admitted> {
    this.#requireOpen();
    const outcome = await this.#options.nuve.request('redeem-ticket', { ticket });
    if ('evicted' in outcome) {
      const { evicted: reason } = outcome;
      client.notify('evicted', { reason });
      throw new ErizoError(
        reason === 'room-deleted' ? 'not-found' : 'unauthorized',
        EVICTIONS[reason],
      );
    }
    const { clientId } = outcome.pass;
    this.#rejoinBudgetOf(clientId).pay(1);
    return { clientId, ...outcome };
  }

  requireSeat(roomId: string): void {
    const { rooms, maxClientsPerRoom: limit } = this.#options;
    if ((rooms.get(roomId)?.size ?? 0) < limit) return;
    throw new ErizoError('limit', `A room can have at most ${String(limit)} clients`);
  }

  #requireOpen(): void {
    if (!this.#options.drain?.isOn) return;
    throw new ErizoError('unavailable', 'This node is draining. Try another.');
  }

  #rejoinBudgetOf(clientId: string): Budget {
    const budget = this.#rejoins.get(clientId) ?? new Budget(RATES.rejoins);
    this.#rejoins.delete(clientId);
    this.#rejoins.set(clientId, budget);
    const [oldest = clientId] = this.#rejoins.keys();
    if (this.#rejoins.size > MAX_REJOIN_BUDGETS) this.#rejoins.delete(oldest);
    return budget;
  }

  /** None if the agent does not answer, which is no reason to refuse. */
  #recentAgents(): Promise<KnownAgent[]> {
    const now = performance.now();
    if (!this.#status || now - this.#status.askedAt >= STATUS_LIFETIME_MS) {
      this.#status = { answer: this.#options.media.agents().catch(() => []), askedAt: now };
    }
    return this.#status.answer;
  }
}

/** A newcomer must use the `erizoIds`. With none, it can go to any agent that serves. */
function isOverloaded(agents: KnownAgent[], erizoIds: ReadonlySet<string>): boolean {
  if (erizoIds.size === 0) return withCapacity(agents).every(({ isDraining }) => isDraining);
  return agents.some(({ erizos }) =>
    erizos.some(({ erizoId, overloaded }) => overloaded && erizoIds.has(erizoId)),
  );
}
