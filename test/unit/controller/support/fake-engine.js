/** Keeps the addon's contract in memory: it throws wherever an id is unknown or an SSRC repeats. */
export class FakeEngine {
  fingerprint = { algorithm: 'sha-256', value: Array(32).fill('AB').join(':') };
  connections = new Map();
  streams = new Map();
  isOverloaded = false;
  connectsLinks = true;
  #lastId;

  constructor(port, onEvent) {
    this.port = port;
    // Differs between engines, so that a test can pool their ids.
    this.#lastId = (port % 100) * 1_000_000;
    this.emit = onEvent;
  }

  createConnection(options) {
    const id = ++this.#lastId;
    this.connections.set(id, { options, ssrcs: new Set(), candidates: [] });
    return { id, ufrag: `ufrag${id}`, pwd: 's'.repeat(24) };
  }

  /** Unless `connectsLinks` is off, it connects at once, whatever the other end does. */
  createLink(options) {
    const link = this.createConnection(options);
    this.connections.get(link.id).isLink = true;
    const event = { type: 'connection-state', connectionId: link.id, state: 'connected' };
    if (this.connectsLinks) void Promise.resolve(event).then(this.emit);
    return link;
  }

  restartIce(id, remoteIce) {
    existing(this.connections, id).options.remoteIce = remoteIce;
    return { ufrag: `ufrag${++this.#lastId}`, pwd: 't'.repeat(24) };
  }

  addRemoteCandidate(id, candidate) {
    existing(this.connections, id).candidates.push(candidate);
  }

  endRemoteCandidates(id) {
    existing(this.connections, id).candidates.push('end');
  }

  closeConnection(id) {
    for (const [streamId, stream] of this.streams) {
      if (stream.connectionId === id && !stream.isRelayed) this.removeStream(streamId);
    }
    this.connections.delete(id);
  }

  addPublishedStream(connectionId, tracks) {
    return this.#addStream({ connectionId, tracks });
  }

  addSubscribedStream(connectionId, sourceId, tracks) {
    existing(this.streams, sourceId);
    const { ssrcs } = existing(this.connections, connectionId);
    const encodings = tracks.flatMap((track) => track.encodings);
    for (const ssrc of encodings.flatMap(({ ssrc, rtxSsrc = [] }) => [ssrc].concat(rtxSsrc))) {
      if (ssrcs.has(ssrc)) throw new Error(`SSRC ${ssrc} was used before`);
      ssrcs.add(ssrc);
    }
    return this.#addStream({ connectionId, sourceId, tracks, isStarted: false });
  }

  addFedStream(tracks) {
    this.streams.set(++this.#lastId, { tracks });
    return this.#lastId;
  }

  addRelay(connectionId, sourceId) {
    existing(this.streams, sourceId);
    const ssrc = ++this.#lastId;
    return { id: this.#addStream({ connectionId, sourceId, ssrc, layers: 0 }), ssrc };
  }

  controlRelay(id, layers) {
    existing(this.streams, id).layers = layers;
  }

  addRelayedStream(connectionId, tracks, ssrc) {
    return this.#addStream({ connectionId, tracks, ssrc, isRelayed: true });
  }

  moveSubscribers(fromId, toId) {
    existing(this.streams, fromId);
    existing(this.streams, toId);
    for (const stream of this.streams.values()) {
      if (stream.sourceId === fromId) stream.sourceId = toId;
    }
  }

  startStream(id) {
    existing(this.streams, id).isStarted = true;
  }

  controlPublication(id, controls) {
    this.#control(id, controls);
  }

  controlSubscription(id, controls) {
    this.#control(id, controls);
  }

  removeStream(id) {
    this.streams.delete(id);
    for (const [otherId, { sourceId }] of this.streams) {
      if (sourceId === id) this.streams.delete(otherId);
    }
  }

  async health() {
    return { load: [Number(this.isOverloaded)], overloaded: this.isOverloaded, counters: [{}] };
  }

  async stats() {
    return { workers: [{ datagramsSent: 7 }], connections: [], streams: [] };
  }

  close() {
    this.connections.clear();
    this.streams.clear();
  }

  #control(id, controls) {
    const stream = existing(this.streams, id);
    (stream.controls ??= []).push(controls);
  }

  #addStream(stream) {
    existing(this.connections, stream.connectionId);
    this.streams.set(++this.#lastId, stream);
    return this.#lastId;
  }
}

function existing(table, id) {
  if (!table.has(id)) throw new Error(`Unknown id ${id}`);
  return table.get(id);
}
