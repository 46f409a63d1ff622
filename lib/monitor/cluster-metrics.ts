import { Counter, Gauge, Registry } from 'prom-client';
import { agentIdOf } from '../protocol/agent.js';
import type { RelayReport } from '../protocol/relay.js';
import type { Bus } from '../rpc/bus/bus.js';
import type { MediaReading } from './media-poller.js';

const STATES = ['starting', 'serving', 'draining'] as const;
const DIRECTIONS = ['in', 'out'] as const;

export type ObservedBus = Pick<Bus, 'nodeId' | 'nodes' | 'isConnected' | 'traffic'>;

/** The metrics that only a cluster's node has. A series about another node ends with that node. */
export class ClusterMetrics {
  readonly #bus: ObservedBus;
  /** By the node at the other end. */
  readonly #packets = new Map<string, { in: number; out: number }>();

  constructor(bus: ObservedBus) {
    this.#bus = bus;
  }

  /** Each report holds the packets since the last. */
  add(growth: RelayReport[]): void {
    for (const { peerId, direction, packets } of growth) {
      const totals = this.#packets.get(agentIdOf(peerId)) ?? { in: 0, out: 0 };
      totals[direction] += packets;
      this.#packets.set(agentIdOf(peerId), totals);
    }
    const live = new Set(this.#bus.nodes.map(({ nodeId }) => nodeId));
    for (const nodeId of this.#packets.keys()) if (!live.has(nodeId)) this.#packets.delete(nodeId);
  }

  read({ usages }: MediaReading): Registry {
    const { nodeId, nodes, isConnected, traffic } = this.#bus;
    const registry = new Registry();
    const registers = [registry];
    const gauge = (name: string, help: string, ...labelNames: string[]) =>
      new Gauge({ name: `erizo_${name}`, help, labelNames, registers });
    const counter = (name: string, help: string, ...labelNames: string[]) =>
      new Counter({ name: `erizo_${name}_total`, help, labelNames, registers });

    gauge('node_info', "This node's id in the cluster.", 'node').set({ node: nodeId }, 1);
    gauge('bus_connected', 'Whether this node reaches the bus.').set(isConnected ? 1 : 0);
    const counts = gauge('cluster_nodes', 'Live nodes, this one included.', 'state');
    for (const state of STATES) {
      counts.set({ state }, nodes.filter((node) => node.state === state).length);
    }
    const messages = counter('bus_messages', 'Messages between nodes.', 'direction', 'kind');
    for (const [direction, byKind] of Object.entries(traffic)) {
      for (const [kind, count] of Object.entries(byKind)) messages.inc({ direction, kind }, count);
    }

    const relays = gauge('relays', 'Streams relayed from or to a node.', 'direction', 'peer');
    for (const usage of usages.values()) {
      for (const { direction, peerId } of usage.relays ?? []) {
        relays.inc({ direction, peer: agentIdOf(peerId) });
      }
    }
    const packets = counter('relayed_packets', 'RTP packets of relays.', 'direction', 'peer');
    for (const [peer, totals] of this.#packets) {
      for (const direction of DIRECTIONS) packets.inc({ direction, peer }, totals[direction]);
    }
    return registry;
  }
}
