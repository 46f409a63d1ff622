import type { AgentApi, AgentStatus } from '../protocol/agent.js';
import type { ErizoJsApi } from '../protocol/erizojs.js';
import type { Remote } from './api.js';

export interface KnownAgent extends AgentStatus {
  region?: string | undefined;
  /** Whether it is on this node. */
  isLocal: boolean;
  /** It should be given nothing new. */
  isDraining: boolean;
}

/**
 * The way to the agents and their processes. Whatever carries it must keep each sender's messages
 * in order and deliver each in its own turn of the event loop. A reply wakes its caller through
 * promises, so a notification delivered in the same turn would overtake it.
 */
export interface MediaPlane {
  /** This node's own. On a node without that role it has no processes. */
  readonly agent: Remote<AgentApi>;
  /** Those that can be reached, this node's first. Another's status is up to a second old. */
  agents(): Promise<KnownAgent[]>;
  agentAt(agentId: string): Remote<AgentApi>;
  /** Throws `unavailable`, or fails each request so, when the process has gone. */
  erizo(erizoId: string): Remote<ErizoJsApi>;
}

/** The media plane of a server on its own. */
export function localMediaPlane(agent: Remote<AgentApi>, erizo: MediaPlane['erizo']): MediaPlane {
  return {
    agent,
    agents: async () => [
      { ...(await agent.request('status', {})), isLocal: true, isDraining: false },
    ],
    agentAt: () => agent,
    erizo,
  };
}
