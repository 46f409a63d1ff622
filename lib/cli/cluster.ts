/** A process's place in a cluster. Only one that has a bus loads this. */
import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import type { NatsConnection } from '@nats-io/transport-node';
import type { Agent } from '../agent/agent.js';
import { drainAgent } from '../agent/drain.js';
import type { ClusterConfig } from '../config/cluster.js';
import type { Config } from '../config/config.js';
import type { Controller } from '../controller/controller.js';
import type { Logger } from '../logging/logger.js';
import { nodeApi, type NodeInfo } from '../protocol/cluster.js';
import { ErizoError } from '../protocol/errors.js';
import type { TokenAddress } from '../protocol/nuve.js';
import { connectNats } from '../rpc/bus/nats-connection.js';
import { NatsTransport } from '../rpc/bus/nats-transport.js';
import { NodeBus, type NodeBusOptions } from '../rpc/bus/node-bus.js';

export interface Visit {
  connection: NatsConnection;
  bus: NodeBus;
  close: () => Promise<void>;
}

/** Without `describe` it sees the nodes and can call them, but is none of them. */
export async function visitCluster(
  { cluster }: Pick<Config, 'cluster'>,
  log: Logger,
  describe?: NodeBusOptions['describe'],
): Promise<Visit> {
  if (!cluster) throw new ErizoError('bad-request', "Name the cluster's bus with --bus");
  const connection = await connectNats(cluster, log);
  const transport = new NatsTransport(connection, cluster);
  const bus = new NodeBus({ transport, nodeId: randomBytes(6).toString('hex'), describe, log });
  const close = () => bus.leave().finally(() => connection.close());
  try {
    await bus.join();
  } catch (error) {
    await close();
    throw error;
  }
  return { connection, bus, close };
}

/** What a node runs, and where. It fills up while the node starts. */
interface Parts {
  state: NodeInfo['state'];
  port: number;
  address: TokenAddress;
  agent?: Agent | undefined;
  controller?: Controller;
}

function describe({ region, hasController }: ClusterConfig, parts: Parts) {
  const { state, port, address, agent, controller } = parts;
  return {
    hostname: hostname(),
    port,
    region,
    state,
    controller: hasController ? { ...address, clients: controller?.clientCount ?? 0 } : undefined,
    agent: agent?.status,
  };
}

/** One node of a cluster, from its start through its drain. */
export class ClusterNode {
  readonly connection: NatsConnection;
  readonly bus: NodeBus;
  /** Resolves once it has drained, whoever asked for that. */
  readonly drained: Promise<void>;
  readonly #visit: Visit;
  readonly #parts: Parts;
  readonly #log: Logger;
  #beginDrain!: () => void;
  #isClosed = false;

  static async join(cluster: ClusterConfig, log: Logger): Promise<ClusterNode> {
    const parts: Parts = { state: 'starting', port: 0, address: { host: '', secure: false } };
    const visit = await visitCluster({ cluster }, log, () => describe(cluster, parts));
    return new ClusterNode(visit, parts, log);
  }

  private constructor(visit: Visit, parts: Parts, log: Logger) {
    this.connection = visit.connection;
    this.bus = visit.bus;
    this.#visit = visit;
    this.#parts = parts;
    this.#log = log;
    this.drained = new Promise<void>((resolve) => (this.#beginDrain = resolve)).then(() =>
      this.#drain(),
    );
  }

  get isDraining(): boolean {
    return this.#parts.state === 'draining';
  }

  /** From now on the others give it work. */
  serve(parts: Omit<Parts, 'state' | 'address'> & { address?: TokenAddress }): void {
    Object.assign(this.#parts, parts, { state: 'serving' });
    this.bus.serve('node', nodeApi, {
      drain: () => {
        this.#beginDrain();
        return {};
      },
    });
    this.bus.announce();
    this.#log.info({ nodeId: this.bus.nodeId }, 'This node has joined the cluster');
  }

  /** From now on the others give it nothing new. */
  withdraw(): void {
    if (this.isDraining) return;
    this.#parts.state = 'draining';
    this.bus.announce();
  }

  drain(): Promise<void> {
    this.#beginDrain();
    return this.drained;
  }

  close(): Promise<void> {
    this.#isClosed = true;
    return this.#visit.close();
  }

  async #drain(): Promise<void> {
    const { agent, controller } = this.#parts;
    this.withdraw();
    this.#log.info('Draining: the clients are moving to other nodes');
    await Promise.all([controller?.drain(), agent && drainAgent(agent, () => this.#hasHeirs())]);
    this.#log.info({ clientsLeft: controller?.clientCount }, 'Drained');
  }

  /** Whether calls could go on without this node. */
  #hasHeirs(): boolean {
    if (this.#isClosed || !this.bus.isConnected) return false;
    const serving = this.bus.nodes.filter(({ state }) => state === 'serving');
    return serving.some(({ agent }) => agent) && serving.some(({ controller }) => controller);
  }
}
