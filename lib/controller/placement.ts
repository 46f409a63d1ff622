import type { Logger } from '../logging/logger.js';
import type { AgentApi, AgentStatus } from '../protocol/agent.js';
import { ErizoError } from '../protocol/errors.js';
import type { Remote } from '../rpc/api.js';
import { consult } from './policies/consult.js';
import type { NamedPolicy } from './policies/load.js';
import type { AgentLoad } from './policies/policy.js';
import type { Room } from './room.js';
import type { Claim, RoomStream, Route } from './stream.js';

/** With the policy's and the agent's own deadlines, this keeps a reply within the client's 20 s. */
const MAX_QUEUE_WAIT_MS = 8000;

export interface PlacementSettings {
  policy: NamedPolicy;
  allowSinglePC: boolean;
  maxErizosUsedByRoom: number;
}

/** The Cloud Handler: it asks the policy where a stream goes, and the agent for a place there. */
export class Placer {
  readonly #agent: Remote<AgentApi>;
  readonly #settings: PlacementSettings;
  readonly #log: Logger;

  constructor(agent: Remote<AgentApi>, settings: PlacementSettings, log: Logger) {
    this.#agent = agent;
    this.#settings = settings;
    this.#log = log;
  }

  /** Adds a stream to the room. Its place is held until `release`. */
  place(
    room: Room,
    claim: Claim,
    wantsSinglePC: boolean,
  ): Promise<{ stream: RoomStream; route: Route }> {
    const { owner, description } = claim;
    const { policy, allowSinglePC, maxErizosUsedByRoom } = this.#settings;
    const deadline = performance.now() + MAX_QUEUE_WAIT_MS;
    return room.placements.run(async () => {
      if (performance.now() > deadline) {
        throw new ErizoError(
          'timeout',
          `The policy ${policy.name} is too slow for this many streams`,
        );
      }
      room.requireSpace(claim);
      const agent = loadOf(await this.#agent.request('status', {}));
      const running = new Set(agent.erizos.map(({ erizoId }) => erizoId));
      const erizoIds = [...room.erizoIds].filter((erizoId) => running.has(erizoId));
      const { audio, video, screen, attributes } = description;
      const request = {
        room: { id: room.id, name: room.options.name, clients: room.members.size, erizoIds },
        client: { id: owner.id, username: owner.username, role: owner.role },
        stream: { audio, video, screen, attributes },
        singlePC: wantsSinglePC && allowSinglePC,
        agents: [agent],
        maxErizosUsedByRoom,
      };
      const choice = await consult(policy, request, this.#log);
      const { erizoId } = await this.#agent.request('acquire', {
        roomId: room.id,
        erizoId: 'erizoId' in choice ? choice.erizoId : undefined,
      });
      const route = { erizoId, allowsSinglePC: allowSinglePC && choice.singlePC !== false };
      try {
        return { stream: room.reserve(claim, route), route };
      } catch (error) {
        this.release(room.id, erizoId);
        throw error;
      }
    });
  }

  release(roomId: string, erizoId: string): void {
    this.#agent.notify('release', { roomId, erizoId });
  }
}

/** Leaves out what is no part of the public interface. */
function loadOf({ agentId, cpu, memory, maxProcesses, erizos }: AgentStatus): AgentLoad {
  return {
    agentId,
    cpu,
    memory,
    maxProcesses,
    erizos: erizos.map(({ erizoId, slot, rooms, streams, cpu }) => ({
      erizoId,
      slot,
      rooms,
      streams,
      cpu,
    })),
  };
}
