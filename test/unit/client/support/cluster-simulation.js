import { vi } from 'vitest';
import { Resumptions } from '../../../../lib/controller/resumptions.ts';
import { Cluster } from '../../controller/support/cluster.js';
import { createClient } from './setup.js';
import { connectingOver } from './simulation.js';
import { openSocket } from './socket.js';

const STEP_MS = 25;
const LATENCY_MS = 20;

/** A connection decodes one frame a millisecond, unless it was made while `network.isStalled`. */
const decodingOver = (network) =>
  class extends connectingOver(network) {
    #isLate = network.isStalled;

    async getStats() {
      const decodes = this.connectionState === 'connected' && !(this.#isLate && network.isStalled);
      const stats = { type: 'inbound-rtp', kind: 'video', framesDecoded: decodes ? Date.now() : 0 };
      return new Map([['id', stats]]);
    }
  };

/** Real clients on a cluster of real services, on the virtual clock. A node is at `ID.test`. */
export class ClusterSimulation {
  cluster = new Cluster();
  /** By node id: the arguments of `openSocket`, and the sockets that it has had. */
  servers = {};
  /** Picks the node for a socket or a check of health. */
  route = (url) => new URL(url).hostname.split('.')[0];

  async add(id, options) {
    const { controller, log } = await this.cluster.add(id, options);
    this.servers[id] = { controller, log, resumptions: new Resumptions(), sockets: [] };
  }

  async advance(milliseconds) {
    for (let left = milliseconds; left > 0; left -= STEP_MS) {
      await vi.advanceTimersByTimeAsync(STEP_MS);
      await this.cluster.settle();
    }
  }

  /** Runs the clock until the condition holds, for at most `limitMs`. */
  async until(condition, limitMs = 10_000) {
    const deadline = Date.now() + limitMs;
    while (!condition()) {
      if (Date.now() >= deadline) throw new Error(`Not within ${limitMs} ms: ${condition}`);
      await this.advance(STEP_MS);
    }
  }

  async finish(promise) {
    let isSettled = false;
    void Promise.allSettled([promise]).then(() => (isSettled = true));
    await this.until(() => isSettled);
    return promise;
  }

  async join(id, username) {
    const network = { sent: [] };
    let isFirst = true;
    const client = createClient({
      token: await this.cluster.nodes[id].token({ username }),
      createWebSocket: (url) => {
        // A World's tokens all name one host.
        const server = this.servers[isFirst ? id : this.#nodeAt(url, id)];
        isFirst = false;
        server.sockets.push(openSocket(server, url, network, () => LATENCY_MS));
        return server.sockets.at(-1);
      },
      isServerUp: (url, signal) => this.#checkHealth(this.#nodeAt(url, id), network, signal),
      delay: () => 5,
      PeerConnection: decodingOver(network),
    });
    await this.finish(client.room.connect());
    return Object.assign(client, { network });
  }

  /** Resolves when the controller's clients have left. */
  drain(id) {
    const node = this.cluster.nodes[id];
    node.state = 'draining';
    node.bus.announce();
    return node.controller.drain();
  }

  /** A process that is killed has its sockets closed. A machine that is `isSilent` does not. */
  kill(id, { isSilent = false } = {}) {
    this.cluster.kill(id);
    Object.assign(this.servers[id], { isSilent, resumptions: undefined });
    for (const socket of this.servers[id].sockets) socket.cut();
  }

  #nodeAt(url, tokenNode) {
    return this.route(url.replace('//a:1/', `//${tokenNode}.test/`));
  }

  #checkHealth(id, network, signal) {
    return new Promise((resolve, reject) => {
      signal.addEventListener('abort', reject);
      const isUp = !network.isOffline && this.cluster.nodes[id]?.state === 'serving';
      if (!this.servers[id]?.isSilent) setTimeout(resolve, 2 * LATENCY_MS, isUp);
    });
  }
}
