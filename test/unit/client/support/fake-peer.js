import { FakeTrack } from './fake-browser.js';

/** A connection to another browser. Its SDP is the kinds of its tracks, joined by commas. */
export class FakePeer extends EventTarget {
  connectionState = 'new';
  senders = [];
  remoteCandidates = [];
  remoteDescriptions = [];

  constructor(configuration) {
    super();
    this.configuration = configuration;
  }

  addTrack(track) {
    const sender = {
      track,
      encodings: [{ active: true }],
      getParameters: () => ({ encodings: structuredClone(sender.encodings) }),
      setParameters: async ({ encodings }) => (sender.encodings = encodings),
      replaceTrack: async (next) => (sender.track = next),
    };
    this.senders.push(sender);
  }

  getSenders() {
    return this.senders;
  }

  async createOffer() {
    return { type: 'offer', sdp: this.senders.map(({ track }) => track.kind).join() };
  }

  async createAnswer() {
    return { type: 'answer', sdp: this.remoteDescriptions[0].sdp };
  }

  async setLocalDescription() {
    setTimeout(() => this.#fire('icecandidate', { candidate: { candidate: 'mine', sdpMid: '0' } }));
  }

  async setRemoteDescription(description) {
    await new Promise((resolve) => setTimeout(resolve, 10));
    if (!/^[a-z,]+$/.test(description.sdp)) throw new Error('Failed to parse the description');
    this.remoteDescriptions.push(description);
    if (description.type !== 'offer') return;
    for (const kind of description.sdp.split(','))
      this.#fire('track', { track: new FakeTrack(kind) });
  }

  async addIceCandidate({ candidate }) {
    if (this.remoteDescriptions.length === 0) throw new Error('There is no remote description');
    this.remoteCandidates.push(candidate);
  }

  setState(state) {
    this.connectionState = state;
    this.#fire('connectionstatechange');
  }

  close() {
    this.connectionState = 'closed';
  }

  #fire(type, fields) {
    this.dispatchEvent(Object.assign(new Event(type), fields));
  }
}
