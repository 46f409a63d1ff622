import { vi } from 'vitest';
import { Resumptions } from '../../../../lib/controller/resumptions.ts';
import { World } from '../../controller/support/world.js';
import { FakePeerConnection } from './fake-browser.js';
import { createClient } from './setup.js';
import { createWire, openSocket } from './socket.js';

/** Returns `below(n)`, a repeatable whole number from 0 to n - 1. */
export function seededRandom(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  return (limit) => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
}

/** Connects with each answer, unless `network.isBlocked`. */
export const connectingOver = (network) =>
  class extends FakePeerConnection {
    async setRemoteDescription(description) {
      await super.setRemoteDescription(description);
      this.firstUfrag ??= this.answered[0].iceUfrag;
      if (!network.isBlocked && this.connectionState !== 'connected') this.setState('connected');
    }
  };

/** Real clients and real services on the virtual clock, with a delay on every link. */
export class Simulation {
  clients = [];
  #below;
  #worldOptions;
  /** Undefined while the server is down. */
  #resumptions = new Resumptions();

  static async start(below, worldOptions) {
    const simulation = new Simulation(below);
    // The World sends between its services with setImmediate.
    const serviceLatency = 1 + below(8);
    vi.stubGlobal(
      'setImmediate',
      createWire(() => below(serviceLatency)),
    );
    simulation.world = await simulation.finish(World.start(worldOptions));
    simulation.#worldOptions = worldOptions;
    return simulation;
  }

  constructor(below) {
    this.#below = below;
  }

  /** Runs the clock until the promise settles. */
  async finish(promise) {
    let isSettled = false;
    void Promise.allSettled([promise]).then(() => (isSettled = true));
    for (let waited = 0; waited < 60_000; waited += 50) {
      await vi.advanceTimersByTimeAsync(50);
      if (isSettled) return promise;
    }
    throw new Error('A promise did not settle');
  }

  /** The client's `network` has the `isBlocked` of its media, `isOffline` and `cut()` of its socket. */
  async join({ singlePC = true, username, p2p, ...options } = {}) {
    const [networkLatency, browserLatency] = [1 + this.#below(40), 1 + this.#below(15)];
    const network = { sent: [] };
    const client = createClient({
      token: await this.finish(this.world.token({ username, p2p })),
      createWebSocket: (url) => {
        const { controller, log } = this.world;
        const server = { controller, log, resumptions: this.#resumptions };
        return openSocket(server, url, network, () => this.#below(networkLatency));
      },
      delay: () => this.#below(browserLatency),
      PeerConnection: connectingOver(network),
      ...options,
    });
    await this.finish(client.room.connect({ singlePC }));
    this.clients.push(Object.assign(client, { singlePC, network }));
    return client;
  }

  /** As if killed: nobody is told. */
  stopServer() {
    this.#resumptions = undefined;
    for (const { network } of this.clients) network.cut();
  }

  async startServer() {
    const nuve = { store: this.world.nuveOptions.store };
    this.world = await this.finish(World.start({ ...this.#worldOptions, nuve }));
    this.#resumptions = new Resumptions();
  }

  get engines() {
    return this.world.erizos.map(({ engine }) => engine);
  }

  /** Every track, as the clients' browsers were told of it and as the engine has it. */
  tracks() {
    const streamsById = new Map(this.engines.flatMap(({ streams }) => [...streams]));
    const inBrowsers = [];
    const sent = new Map();
    const connections = this.clients.flatMap(({ room }) => room.getConnections());
    for (const { peerConnection, streams } of connections) {
      const ufrag = peerConnection.firstUfrag;
      for (const { mid, direction, ssrcs } of peerConnection.answered) {
        if (direction === 'inactive') continue;
        const streamId = streams.find(({ mids }) => mids.includes(mid))?.id ?? 'no stream';
        if (direction === 'recvonly') sent.set(`${ufrag} ${mid}`, streamId);
        inBrowsers.push(`${ufrag} ${mid} ${streamId} ${ssrcs?.[0].id ?? 'sent'}`);
      }
    }
    const inEngine = [...streamsById.values()].flatMap((stream) => {
      const source = streamsById.get(stream.sourceId) ?? stream;
      const streamId = sent.get(`ufrag${source.connectionId} ${source.tracks[0].mid}`);
      return stream.tracks.map(({ mid, encodings: [{ ssrc }] }) => {
        const flow = source === stream ? 'sent' : stream.isStarted && ssrc;
        return `ufrag${stream.connectionId} ${mid} ${streamId} ${flow}`;
      });
    });
    return { inBrowsers: inBrowsers.sort(), inEngine: inEngine.sort() };
  }

  /** Forgets the services, whose timers must not run on in the next simulation. */
  stop() {
    vi.clearAllTimers();
    vi.unstubAllGlobals();
  }
}
