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
  /** The machine's load, from 0 to 1. */
  cpu: number;
  memory: number;
  maxProcesses: number;
  /** Those that are running. There may be none. */
  erizos: ErizoLoad[];
}

/** A client wants to publish a stream. Its subscribers will go to the same ErizoJS. */
export interface PlacementRequest {
  room: {
    id: string;
    name: string;
    clients: number;
    /** The running ErizoJS that carry its streams, by their oldest stream. */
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
};

/** Called for one request of a room at a time, so it sees the effect of its last choice there. */
export type Policy = (request: PlacementRequest) => PlacementChoice | Promise<PlacementChoice>;
