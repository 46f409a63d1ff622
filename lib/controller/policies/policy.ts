/** The types of a Cloud Handler policy. They are public, as `erizo-one/policy`. */

export interface ErizoLoad {
  erizoId: string;
  /** Its place in its agent, from 0. A replacement gets the same one, and a new id. */
  slot: number;
  /** The rooms that have a stream published on it. */
  rooms: number;
  /** The streams published on it. */
  streams: number;
  /** Its share of the machine's cores over the last seconds, from 0 to 1. */
  cpu: number;
}

export interface AgentLoad {
  agentId: string;
  /** In a cluster, its node's `cluster.region`, if that is set. */
  region?: string;
  /** Whether it is on the node that the client is connected to. */
  local: boolean;
  /** The machine's load, from 0 to 1. */
  cpu: number;
  memory: number;
  maxProcesses: number;
  /** Those that are running. There may be none. */
  erizos: ErizoLoad[];
}

/**
 * A client wants to publish a stream. In a cluster, a policy is also asked when a client that has
 * no home yet subscribes to one.
 */
export interface PlacementRequest {
  action: 'publish' | 'subscribe';
  /** In a cluster, the `cluster.region` of the node that the client is connected to. */
  region?: string;
  room: {
    id: string;
    name: string;
    clients: number;
    /** The running ErizoJS that carry its streams, by their oldest stream, then its homes. */
    erizoIds: string[];
  };
  client: { id: string; username: string; role: string };
  stream: { audio: boolean; video: boolean; screen: boolean; attributes: Record<string, unknown> };
  /** Whether the client asked for single PC and the configuration allows it. */
  singlePC: boolean;
  /** Never empty. */
  agents: AgentLoad[];
  /** The configured value. It is the policy that keeps to it. */
  maxErizosUsedByRoom: number;
}

/** A running ErizoJS, or an agent, which supplies an idle one, a new one or its least loaded. */
export type PlacementChoice = ({ erizoId: string } | { agentId: string }) & {
  /** `false` gives the stream, and each subscription to it, a connection of its own. */
  singlePC?: boolean;
  /**
   * In a cluster, the first choice for a client is its home, which all of its streams use. With
   * `false` the home plays no part: a publication goes where the choice says, and a subscription
   * to its publisher's ErizoJS.
   */
  relay?: boolean;
};

/** Called for one request of a room at a time, so it sees the effect of its last choice there. */
export type Policy = (request: PlacementRequest) => PlacementChoice | Promise<PlacementChoice>;
