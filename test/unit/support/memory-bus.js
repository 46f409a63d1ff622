import { createLogger } from '../../../lib/logging/logger.ts';
import { NodeBus } from '../../../lib/rpc/bus/node-bus.ts';

/** A broker in memory, whose links can be cut. It works on a virtual clock. */
export class MemoryNetwork {
  /** How many messages have been published, leases aside. */
  sent = 0;
  maxMessageBytes = 1024 * 1024;
  leases = new Map();
  transports = new Map();
  #buses = [];

  /** `describe` gives what differs from a serving controller with no clients and no agent. */
  async join(nodeId, describe = () => ({}), options = {}) {
    const transport = new MemoryTransport(this);
    this.transports.set(nodeId, transport);
    const controller = { host: `${nodeId}.test`, secure: false, clients: 0 };
    const bus = new NodeBus({
      transport,
      nodeId,
      describe: () => ({ hostname: nodeId, port: 80, state: 'serving', controller, ...describe() }),
      log: createLogger('test', 'silent'),
      ...options,
    });
    this.#buses.push(bus);
    await bus.join();
    return bus;
  }

  /** Disconnects one node, or all. */
  cut(nodeId) {
    for (const transport of this.#select(nodeId)) transport.isConnected = false;
  }

  heal(nodeId) {
    const healed = this.#select(nodeId).filter(({ isConnected }) => !isConnected);
    for (const transport of healed) transport.isConnected = true;
    for (const transport of healed) transport.reconnected();
  }

  /** The node falls silent for good. */
  kill(nodeId) {
    this.cut(nodeId);
    this.transports.delete(nodeId);
    this.leases.delete(nodeId);
  }

  async close() {
    await Promise.all(this.#buses.map((bus) => bus.leave()));
  }

  #select(nodeId) {
    return nodeId === undefined ? [...this.transports.values()] : [this.transports.get(nodeId)];
  }
}

const LEASES = 'leases';

class MemoryTransport {
  isConnected = true;
  reconnected = () => undefined;
  #network;
  #subscriptions = new Map();

  constructor(network) {
    this.#network = network;
  }

  get maxMessageBytes() {
    return this.#network.maxMessageBytes;
  }

  publish(subject, data) {
    if (data.length > this.maxMessageBytes) throw new Error('The message is too long');
    this.#network.sent++;
    this.#spread(subject, data);
  }

  subscribe(subject, listener) {
    const listeners = this.#subscriptions.get(subject) ?? new Set();
    this.#subscriptions.set(subject, listeners.add(listener));
    return () => listeners.delete(listener);
  }

  onReconnect(listener) {
    this.reconnected = listener;
  }

  async renewLease(nodeId, lease) {
    if (!this.isConnected) throw new Error('The bus is down');
    this.#network.leases.set(nodeId, lease);
    this.#spread(LEASES, nodeId, lease);
  }

  async dropLease(nodeId) {
    await this.renewLease(nodeId, '');
    this.#network.leases.delete(nodeId);
  }

  async listLeases() {
    return [...this.#network.leases.values()];
  }

  watchLeases(listener) {
    return this.subscribe(LEASES, listener);
  }

  #spread(subject, ...details) {
    for (const other of this.#network.transports.values()) {
      if (other === this || !other.isConnected) continue;
      for (const listener of other.#subscriptions.get(subject) ?? []) listener(...details);
    }
  }
}
