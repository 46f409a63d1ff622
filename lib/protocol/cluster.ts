/** What the nodes of a cluster tell each other about themselves. It is not public. */
import * as v from 'valibot';
import { AgentStatus } from './agent.js';
import { Empty, Id, text } from './schema.js';

/** How to reach the bus. */
export interface BusSettings {
  /** A URL may hold a user name and a password, or a token. */
  servers: string[];
  /** Begins every subject and bucket, so that clusters can share a bus. */
  name: string;
  replicas: number;
  /** Absolute, as are those of `tls`. */
  credentialsFile: string | undefined;
  tls: { ca: string | undefined; cert: string | undefined; key: string | undefined };
}

export const NodeInfo = v.object({
  /** New at each start. It is also the id of the node's agent. */
  nodeId: Id,
  hostname: text(256),
  /** Of its HTTP server. It is 0 while the node starts. */
  port: v.number(),
  region: v.optional(text(256)),
  state: v.picklist(['starting', 'serving', 'draining']),
  /** If the node has that role. `host` and `secure` are as in a token. */
  controller: v.optional(v.object({ host: text(300), secure: v.boolean(), clients: v.number() })),
  /** If the node has that role. */
  agent: v.optional(AgentStatus),
});
export type NodeInfo = v.InferOutput<typeof NodeInfo>;

/** How many messages a node has exchanged with others. Leases are not counted. */
export type BusTraffic = Record<'sent' | 'received', Record<'call' | 'topic' | 'ack', number>>;

/** Served by every node, as the service `node`. */
export const nodeApi = {
  /** Answered at once. The node leaves the cluster when it has drained. */
  drain: { params: Empty, result: Empty },
} as const;
export type NodeApi = typeof nodeApi;
