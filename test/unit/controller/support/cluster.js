import { setImmediate as nextTurn } from 'node:timers/promises';
import { vi } from 'vitest';
import { SqliteStore } from '../../../../lib/nuve/sqlite/sqlite-store.ts';
import { MemoryNetwork } from '../../support/memory-bus.js';
import { World } from './world.js';

/** Shorter than any timeout, so that messages travel while the clock runs. */
const STEP_MS = 500;

/** Worlds joined by a bus in memory. Their store stays up when the bus is cut. */
export class Cluster {
  network = new MemoryNetwork();
  /** The living, by id. Each has a `state` that its lease shows. */
  nodes = {};
  /** What all nodes have reported for webhooks. */
  roomEvents = [];
  #store = new SqliteStore();
  #roomIds = new Map();

  static async start(ids, options) {
    const cluster = new Cluster();
    for (const id of ids) await cluster.add(id, options);
    return cluster;
  }

  /** Takes a World's options. With `processes: 0` it has no agent. */
  async add(id, { hasController = true, ...options } = {}) {
    const bus = await this.network.join(id, () => ({
      state: this.nodes[id]?.state ?? 'starting',
      agent: options.processes === 0 ? undefined : this.nodes[id]?.agent.status,
      ...(!hasController && { controller: undefined }),
    }));
    const node = { bus, roomIds: this.#roomIds, roomEvents: this.roomEvents };
    const world = await World.start({ ...options, node, nuve: { store: this.#store } });
    if (hasController) world.controller.start();
    this.nodes[id] = Object.assign(world, { state: 'serving' });
    bus.announce();
    await this.settle();
    return world;
  }

  /** It falls silent, and reports nothing more. */
  kill(id) {
    this.network.kill(id);
    this.nodes[id].roomEvents = [];
    delete this.nodes[id];
  }

  get errors() {
    return Object.values(this.nodes).flatMap(({ errors }) => errors);
  }

  /** Resolves when no message is on its way. */
  async settle() {
    do await nextTurn();
    while (process.getActiveResourcesInfo().includes('Immediate'));
  }

  async advance(milliseconds) {
    await this.settle();
    for (let left = milliseconds; left > 0; left -= STEP_MS) {
      vi.advanceTimersByTime(Math.min(left, STEP_MS));
      await this.settle();
    }
  }
}
