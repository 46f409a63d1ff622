import type { BusTraffic, NodeInfo } from '../../protocol/cluster.js';
import type { Api, Params, Remote, RequestName, Result } from '../api.js';

/** Like `Handlers`, but each is also told which node calls. */
export type BusHandlers<A extends Api> = {
  [Name in keyof A]: Name extends RequestName<A>
    ? (params: Params<A, Name>, from: string) => Result<A, Name> | Promise<Result<A, Name>>
    : (params: Params<A, Name>, from: string) => void | Promise<void>;
};

export interface BusEvents {
  /** Another node has appeared, or is back after `node-down`. */
  'node-up': [node: NodeInfo];
  /**
   * Another node has left or died, and what was on its way to or from it is lost. If that node has
   * taken this one for dead, `node-up` follows at once.
   */
  'node-down': [nodeId: string, last: NodeInfo];
  /** A node has come, gone or changed its `state`. */
  change: [];
  /** The bus is back. Topics may have lost messages. */
  reconnect: [];
}

export interface RemoteOptions {
  /** Requests wait out an outage, and arrive even if they have timed out here. */
  isPatient?: boolean;
  /** Requests end only with a reply, or with the node. */
  isUntimed?: boolean;
}

export type Answer<Value> = { nodeId: string } & ({ result: Value } | { error: unknown });

/**
 * The way to the other nodes of a cluster. Between two nodes, messages to services arrive once, in
 * order and each in its own turn, even across an outage, until `node-down`.
 */
export interface Bus {
  readonly nodeId: string;
  readonly isConnected: boolean;
  readonly traffic: BusTraffic;
  /** The live nodes, this one first. While the bus is down, those last known. */
  readonly nodes: NodeInfo[];
  node(nodeId: string): NodeInfo | undefined;
  /** Like `subscribe` and `on`, it returns a function that stops it. */
  serve<A extends Api>(service: string, api: A, handlers: BusHandlers<A>): () => void;
  /**
   * Requests fail with `unavailable` if the node is dead or the bus is down. A call to this node
   * itself needs no bus.
   */
  remote<A extends Api>(
    nodeId: string,
    service: string,
    api: A,
    options?: RemoteOptions,
  ): Remote<A>;
  /** Asks every node that has a controller, this one included. It never rejects. */
  gather<A extends Api, Name extends RequestName<A>>(
    service: string,
    api: A,
    method: Name,
    params: Params<A, Name>,
  ): Promise<Answer<Result<A, Name>>[]>;
  /** To the other nodes that subscribe: in order, but lost in an outage. A topic is any text. */
  publisher<A extends Api>(topic: string, api: A): Pick<Remote<A>, 'notify'>;
  subscribe<A extends Api>(topic: string, api: A, handlers: BusHandlers<A>): () => void;
  on<Name extends keyof BusEvents>(
    event: Name,
    listener: (...details: BusEvents[Name]) => void,
  ): () => void;
}
