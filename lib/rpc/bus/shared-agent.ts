import type { AgentApi } from '../../protocol/agent.js';
import type { ErizoJsApi } from '../../protocol/erizojs.js';
import { ErizoError } from '../../protocol/errors.js';
import type { SharedAgentApi, ToErizo } from '../../protocol/media-bus.js';
import type { Handlers, Remote } from '../api.js';
import type { BusHandlers } from './bus.js';

export interface LocalAgent {
  handlers: Handlers<AgentApi>;
  erizo(erizoId: string): Remote<ErizoJsApi>;
}

/** For messages that are only passed on. */
export interface Untyped {
  request(method: string, params: unknown): Promise<unknown>;
  notify(method: string, params: unknown): void;
}

interface Subjects {
  clientId?: string;
  clientIds?: string[];
  recordingId?: string;
}

/** What one controller has on one ErizoJS. */
interface Holdings {
  /** How many, by room. */
  places: Map<string, number>;
  clientIds: Set<string>;
  recordingIds: Set<string>;
}

const scoped = (nodeId: string, clientId: string) => `${nodeId}.${clientId}`;
const unscoped = (clientId: string) => clientId.slice(clientId.indexOf('.') + 1);
const ignore = () => undefined;

/**
 * An agent that many controllers use. Its processes know each client by its controller's id and its
 * own, so events find their way back, and a client that moves does not meet itself.
 */
export class SharedAgent {
  readonly #agent: LocalAgent;
  /** By controller, then by ErizoJS. */
  readonly #holdings = new Map<string, Map<string, Holdings>>();

  readonly handlers: BusHandlers<SharedAgentApi> = {
    status: () => this.#agent.handlers.status({}),
    acquire: async (params, from) => {
      const held = this.#heldBy(from);
      const { erizoId } = await this.#agent.handlers.acquire(params);
      const { roomId } = params;
      if (this.#holdings.get(from) !== held) {
        await this.#agent.handlers.release({ roomId, erizoId });
        throw new ErizoError('unavailable', 'The node has left the cluster');
      }
      const { places } = this.#holdingsOf(from, erizoId);
      places.set(roomId, (places.get(roomId) ?? 0) + 1);
      return { erizoId };
    },
    release: async ({ roomId, erizoId }, from) => {
      const places = this.#holdings.get(from)?.get(erizoId)?.places;
      const count = places?.get(roomId);
      if (!places || !count) return;
      if (count === 1) places.delete(roomId);
      else places.set(roomId, count - 1);
      await this.#agent.handlers.release({ roomId, erizoId });
    },
    'ask-erizo': (call, from) => {
      const answer = this.#erizo(call.erizoId).request(call.method, this.#admit(call, from));
      if (call.method === 'inspect') return answer.then(withPlainIds);
      if (call.method !== 'start-recording') return answer;
      return answer.catch((error: unknown) => {
        const { recordingId = '' } = call.params as Subjects;
        this.#holdings.get(from)?.get(call.erizoId)?.recordingIds.delete(recordingId);
        throw error;
      });
    },
    'tell-erizo': (call, from) => {
      this.#erizo(call.erizoId).notify(call.method, this.#admit(call, from));
    },
  };

  constructor(agent: LocalAgent) {
    this.#agent = agent;
  }

  /** Which controller an event of an ErizoJS is for, and the event as that one knows it. */
  route(params: object): { nodeId: string; params: object } | undefined {
    const { clientId, recordingId = '' } = params as Subjects;
    if (clientId !== undefined) {
      const [nodeId = ''] = clientId.split('.');
      return { nodeId, params: { ...params, clientId: unscoped(clientId) } };
    }
    for (const [nodeId, held] of this.#holdings) {
      for (const { recordingIds } of held.values()) {
        if (recordingIds.delete(recordingId)) return { nodeId, params };
      }
    }
    return undefined;
  }

  forgetErizo(erizoId: string): void {
    for (const held of this.#holdings.values()) held.delete(erizoId);
  }

  /** Ends all that a controller had here. */
  releaseController(nodeId: string): void {
    const held = this.#holdings.get(nodeId) ?? [];
    this.#holdings.delete(nodeId);
    for (const [erizoId, { places, clientIds, recordingIds }] of held) {
      const ask = async (method: string, params: Subjects) =>
        this.#erizo(erizoId).request(method, params);
      for (const recordingId of recordingIds) ask('stop-recording', { recordingId }).catch(ignore);
      for (const clientId of clientIds) ask('release-client', { clientId }).catch(ignore);
      for (const [roomId, count] of places) {
        for (let n = 0; n < count; n++) void this.#agent.handlers.release({ roomId, erizoId });
      }
    }
  }

  #erizo(erizoId: string): Untyped {
    return this.#agent.erizo(erizoId);
  }

  /** Notes what the call gives its controller, and returns its params for the ErizoJS. */
  #admit({ erizoId, method, params }: ToErizo, from: string): unknown {
    if (method === 'peer') return params;
    const given = params as Subjects;
    if (given.clientIds) return { clientIds: given.clientIds.map((id) => scoped(from, id)) };
    const { clientIds, recordingIds } = this.#holdingsOf(from, erizoId);
    if (method === 'start-recording') recordingIds.add(given.recordingId ?? '');
    if (given.clientId === undefined) return params;
    const clientId = scoped(from, given.clientId);
    if (['publish', 'subscribe', 'open-input'].includes(method)) clientIds.add(clientId);
    if (method === 'release-client') clientIds.delete(clientId);
    return { ...given, clientId };
  }

  #heldBy(nodeId: string): Map<string, Holdings> {
    const held = this.#holdings.get(nodeId) ?? new Map<string, Holdings>();
    this.#holdings.set(nodeId, held);
    return held;
  }

  #holdingsOf(nodeId: string, erizoId: string): Holdings {
    const held = this.#heldBy(nodeId);
    const holdings = held.get(erizoId) ?? {
      places: new Map(),
      clientIds: new Set(),
      recordingIds: new Set(),
    };
    held.set(erizoId, holdings);
    return holdings;
  }
}

function withPlainIds(answer: unknown): unknown {
  const { clients } = answer as { clients: { clientId: string }[] };
  return { clients: clients.map((each) => ({ ...each, clientId: unscoped(each.clientId) })) };
}
