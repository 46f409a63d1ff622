import { randomUUID } from 'node:crypto';
import type { AgentApi, AgentStatus } from '../protocol/agent.js';
import { ErizoError } from '../protocol/errors.js';
import type { Admission, NuveApi, Pass } from '../protocol/nuve.js';
import type { Remote } from '../rpc/api.js';
import { Budget, RATES } from './budget.js';
import type { Room } from './room.js';
import { EVICTIONS, type Applicant } from './session.js';

/** The agent learns of overload no more often. */
const STATUS_LIFETIME_MS = 1000;
const MAX_REJOIN_BUDGETS = 20_000;

export interface EntranceOptions {
  nuve: Remote<NuveApi>;
  agent: Remote<AgentApi>;
  rooms: ReadonlyMap<string, Room>;
  clientCount: () => number;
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
  #status: { answer: Promise<AgentStatus | undefined>; askedAt: number } | undefined;

  constructor(options: EntranceOptions) {
    this.#options = options;
  }

  /** Only when a refusal is possible does it look at the token first, so as not to spend it. */
  async redeemToken(token: string, recovers: boolean): Promise<Admitted> {
    const { nuve, rooms, clientCount, maxClientsPerRoom } = this.#options;
    const status = await this.#recentStatus();
    if (clientCount() >= maxClientsPerRoom || status?.erizos.some((erizo) => erizo.overloaded)) {
      const { roomId, room } = await nuve.request('check-token', { token });
      this.requireSeat(roomId);
      if (status && !room.p2p && isOverloaded(status, rooms.get(roomId))) {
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
    if ((rooms.get(roomId)?.members.size ?? 0) < limit) return;
    throw new ErizoError('limit', `A room can have at most ${String(limit)} clients`);
  }

  #rejoinBudgetOf(clientId: string): Budget {
    const budget = this.#rejoins.get(clientId) ?? new Budget(RATES.rejoins);
    this.#rejoins.delete(clientId);
    this.#rejoins.set(clientId, budget);
    const [oldest = clientId] = this.#rejoins.keys();
    if (this.#rejoins.size > MAX_REJOIN_BUDGETS) this.#rejoins.delete(oldest);
    return budget;
  }

  /** Undefined if the agent does not answer, which is no reason to refuse. */
  #recentStatus(): Promise<AgentStatus | undefined> {
    const now = performance.now();
    if (!this.#status || now - this.#status.askedAt >= STATUS_LIFETIME_MS) {
      const answer = this.#options.agent.request('status', {}).catch(() => undefined);
      this.#status = { answer, askedAt: now };
    }
    return this.#status.answer;
  }
}

/** A newcomer subscribes wherever the room's streams are. A room with none can go anywhere. */
function isOverloaded({ erizos, maxProcesses }: AgentStatus, room: Room | undefined): boolean {
  const erizoIds = room?.erizoIds ?? new Set();
  return erizoIds.size > 0
    ? erizos.some(({ erizoId, overloaded }) => overloaded && erizoIds.has(erizoId))
    : erizos.length >= maxProcesses && erizos.every(({ overloaded }) => overloaded);
}
