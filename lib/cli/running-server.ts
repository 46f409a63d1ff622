import type { Agent } from '../agent/agent.js';
import type { NuveApi, TokenAddress } from '../protocol/nuve.js';
import type { Remote } from '../rpc/api.js';
import type { ClusterNode } from './cluster.js';

export interface RunningServer {
  /** Where this machine reaches it. */
  readonly url: string;
  /** Where this machine reaches the REST API: `url`, unless `nuve.port` is set. */
  readonly nuveUrl: string;
  /** Where other machines can reach `url`, as far as the server knows. */
  readonly otherUrls: string[];
  /** For tokens that no HTTP request asked for. */
  readonly tokenAddress: TokenAddress;
  readonly serviceId: string;
  /** Throws once the server is closing. */
  nuve(): Remote<NuveApi>;
  /** Moves the clients to other nodes, as far as it can in a bounded time. `close` is to follow. */
  drain(): Promise<void>;
  /** Resolves once a cluster's node has drained, which `erizo drain` can ask for too. */
  readonly drained: Promise<void>;
  /** Fails the health check, disconnects the clients, then stops the media processes. */
  close(): Promise<void>;
}

interface Condition {
  isClosing: boolean;
  agent: Agent | undefined;
  node: ClusterNode | undefined;
}

/** Why no call can be served, if none can. An outage of the bus is no reason: calls go on. */
export function healthProblem({ isClosing, agent, node }: Condition): string | undefined {
  if (isClosing) return 'The server is stopping';
  if (node?.isDraining) return 'The node is draining';
  if (agent) return agent.isReady ? undefined : 'No media process is running';
  return node?.bus.nodes.some((other) => other.agent) ? undefined : 'The cluster has no agent';
}
