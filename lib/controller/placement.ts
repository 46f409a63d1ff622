import type { AgentApi } from '../protocol/agent.js';
import { ErizoError } from '../protocol/errors.js';
import type { Remote } from '../rpc/api.js';

export interface ErizoLoad {
  erizoId: string;
  /** The rooms that have been placed on it and still have clients. */
  roomIds: ReadonlySet<string>;
}

/** Picks the ErizoJS for a new publication. Subscribers always go to their publisher's. */
export type PlacementPolicy = (roomId: string, erizos: [ErizoLoad, ...ErizoLoad[]]) => string;

/** A room keeps its ErizoJS, so each client needs one connection. New rooms go to the emptiest. */
export const oneErizoPerRoom: PlacementPolicy = (roomId, erizos) => {
  const current = erizos.find(({ roomIds }) => roomIds.has(roomId));
  return (current ?? erizos.reduce((a, b) => (b.roomIds.size < a.roomIds.size ? b : a))).erizoId;
};

/** Applies a policy, and remembers its choices for the next one. */
export class Placer {
  readonly #agent: Remote<AgentApi>;
  readonly #policy: PlacementPolicy;
  #roomsByErizo = new Map<string, Set<string>>();

  constructor(agent: Remote<AgentApi>, policy: PlacementPolicy) {
    this.#agent = agent;
    this.#policy = policy;
  }

  async place(roomId: string): Promise<string> {
    const { erizos } = await this.#agent.request('list-erizos', { wait: true });
    this.#roomsByErizo = new Map(
      erizos.map(({ erizoId }) => [erizoId, this.#roomsByErizo.get(erizoId) ?? new Set()]),
    );
    const [first, ...rest] = [...this.#roomsByErizo].map(([erizoId, roomIds]) => ({
      erizoId,
      roomIds,
    }));
    if (!first) throw new ErizoError('unavailable', 'No media process is running');
    const erizoId = this.#policy(roomId, [first, ...rest]);
    this.#roomsByErizo.get(erizoId)?.add(roomId);
    return erizoId;
  }

  forgetRoom(roomId: string): void {
    for (const roomIds of this.#roomsByErizo.values()) roomIds.delete(roomId);
  }
}
