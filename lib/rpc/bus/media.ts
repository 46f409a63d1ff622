import {
  agentIdOf,
  type AgentApi,
  type AgentEventsApi,
  type AgentStatus,
} from '../../protocol/agent.js';
import type { ErizoJsApi } from '../../protocol/erizojs.js';
import { ErizoError } from '../../protocol/errors.js';
import {
  AGENT_SERVICE,
  MEDIA_EVENTS_SERVICE,
  sharedAgentApi,
  sharedEventsApi,
  type SharedAgentApi,
} from '../../protocol/media-bus.js';
import type { Params, Remote } from '../api.js';
import type { KnownAgent, MediaPlane } from '../media-plane.js';
import type { Bus, RemoteOptions } from './bus.js';
import { REQUEST_TIMEOUT_MS } from './channel.js';
import { SharedAgent, type LocalAgent, type Untyped } from './shared-agent.js';

/** These free something, so they must arrive however late. */
const CLEAN_UP = new Set([
  'unpublish',
  'unsubscribe',
  'close-connection',
  'release-client',
  'stop-recording',
]);

export interface ClusterMediaOptions {
  bus: Bus;
  /** This node's, whose id is the node's. */
  agent?: LocalAgent | undefined;
  /** This node's controller. */
  events?: Pick<Remote<AgentEventsApi>, 'notify'> | undefined;
}

/** The media plane of a cluster's node. Calls within the node do not touch the bus. */
export class ClusterMediaPlane implements MediaPlane {
  readonly agent: Remote<AgentApi>;
  /** Where this node's agent and its processes report to. */
  readonly reports: Pick<Remote<AgentEventsApi>, 'notify'> = { notify: this.#report.bind(this) };
  readonly #options: ClusterMediaOptions;
  readonly #shared: SharedAgent | undefined;
  readonly #own: Untyped;
  /** Of other nodes. A process may be younger than its node's last lease. */
  readonly #usedErizoIds = new Set<string>();

  constructor(options: ClusterMediaOptions) {
    const { bus, agent } = options;
    this.#options = options;
    this.#shared = agent && new SharedAgent(agent);
    this.#own = directly(
      this.#shared?.handlers ?? { status: () => noAgent(bus.nodeId) },
      bus.nodeId,
    );
    this.agent = this.agentAt(bus.nodeId);
    if (this.#shared) bus.serve(AGENT_SERVICE, sharedAgentApi, this.#shared.handlers);
    bus.serve(MEDIA_EVENTS_SERVICE, sharedEventsApi, {
      event: ({ method, params }) => {
        this.#tellController(method, params);
      },
      'erizo-exited': ({ erizoId }) => {
        this.#onExited(erizoId);
      },
    });
    bus.on('node-down', (nodeId, last) => {
      this.#shared?.releaseController(nodeId);
      const listed = last.agent?.erizos.map(({ erizoId }) => erizoId) ?? [];
      for (const erizoId of new Set([...listed, ...this.#usedErizoIds])) {
        if (agentIdOf(erizoId) === nodeId) this.#onExited(erizoId);
      }
    });
  }

  agents(): Promise<KnownAgent[]> {
    const { bus } = this.#options;
    const known = bus.nodes.flatMap(({ nodeId, agent, region, state }) => {
      const isLocal = nodeId === bus.nodeId;
      const isUsable = agent && (isLocal || (bus.isConnected && state !== 'starting'));
      return isUsable ? [{ ...agent, region, isLocal, isDraining: state === 'draining' }] : [];
    });
    return Promise.resolve(known);
  }

  agentAt(agentId: string): Remote<AgentApi> {
    const agent = this.#reach(agentId) as Untyped;
    const remote: Untyped = {
      request: (method, params) =>
        method === 'acquire'
          ? this.#acquire(agentId, params as Params<AgentApi, 'acquire'>)
          : agent.request(method, params),
      notify: agent.notify.bind(agent),
    };
    return remote as Remote<AgentApi>;
  }

  erizo(erizoId: string): Remote<ErizoJsApi> {
    const { bus } = this.#options;
    const agentId = agentIdOf(erizoId);
    if (agentId !== bus.nodeId && bus.node(agentId)) this.#usedErizoIds.add(erizoId);
    const remote: Untyped = {
      request: (method, params) => {
        const agent = this.#reach(agentId, { isPatient: CLEAN_UP.has(method) });
        return agent.request('ask-erizo', { erizoId, method, params });
      },
      notify: (method, params) => {
        this.#reach(agentId).notify('tell-erizo', { erizoId, method, params });
      },
    };
    return remote as Remote<ErizoJsApi>;
  }

  /** A place that is granted after an outage, when nobody waits for it any more, is given back. */
  #acquire(agentId: string, params: Params<AgentApi, 'acquire'>): Promise<{ erizoId: string }> {
    const agent = this.#reach(agentId, { isUntimed: true });
    const granted = agent.request('acquire', params);
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        reject(new ErizoError('timeout', 'The agent does not answer'));
        const giveBack = ({ erizoId }: { erizoId: string }) => {
          agent.notify('release', { roomId: params.roomId, erizoId });
        };
        granted.then(giveBack, () => undefined);
      }, REQUEST_TIMEOUT_MS);
      void granted.then(resolve, reject).finally(() => {
        clearTimeout(timer);
      });
    });
  }

  #reach(agentId: string, options?: RemoteOptions): Remote<SharedAgentApi> {
    const { bus } = this.#options;
    if (agentId === bus.nodeId) return this.#own as Remote<SharedAgentApi>;
    return bus.remote(agentId, AGENT_SERVICE, sharedAgentApi, options);
  }

  #report(method: string, params: object): void {
    const { bus } = this.#options;
    const eventsOf = (nodeId: string) => bus.remote(nodeId, MEDIA_EVENTS_SERVICE, sharedEventsApi);
    if (method === 'erizo-exited') {
      const { erizoId } = params as { erizoId: string };
      this.#shared?.forgetErizo(erizoId);
      for (const { nodeId } of bus.nodes) {
        if (nodeId !== bus.nodeId) eventsOf(nodeId).notify(method, { erizoId });
      }
      this.#onExited(erizoId);
      return;
    }
    const route = this.#shared?.route(params);
    if (route?.nodeId === bus.nodeId) this.#tellController(method, route.params);
    // Levels would pile up in an outage until the link broke, and be stale after it.
    else if (route && (bus.isConnected || method !== 'audio-level')) {
      eventsOf(route.nodeId).notify('event', { method, params: route.params });
    }
  }

  #onExited(erizoId: string): void {
    const { bus } = this.#options;
    this.#usedErizoIds.delete(erizoId);
    for (const own of bus.node(bus.nodeId)?.agent?.erizos ?? []) {
      this.erizo(own.erizoId).notify('peer-exited', { erizoId });
    }
    this.#tellController('erizo-exited', { erizoId });
  }

  #tellController(method: string, params: unknown): void {
    (this.#options.events as Untyped | undefined)?.notify(method, params);
  }
}

/** Calls the handlers of this node's agent as the bus would. */
function directly(handlers: object, from: string): Untyped {
  const byName = handlers as Partial<Record<string, (params: unknown, from: string) => unknown>>;
  async function request(method: string, params: unknown): Promise<unknown> {
    const handler = byName[method];
    if (!handler) throw new ErizoError('unavailable', 'This node has no agent');
    return await handler(params, from);
  }
  // A notification fails only if its process has gone, which is reported by itself.
  return { request, notify: (method, params) => void request(method, params).catch(() => null) };
}

function noAgent(agentId: string): AgentStatus {
  const restarts = { exited: 0, hung: 0, failedStart: 0 };
  return { agentId, cpu: 0, memory: 0, maxProcesses: 0, erizos: [], restarts };
}
