import { parse } from 'sdp-transform';

const CODEC_LINES = {
  audio: ['109 0', 'a=rtpmap:109 opus/48000/2', 'a=rtpmap:0 PCMU/8000'],
  video: ['98 120', 'a=rtpmap:98 VP9/90000', 'a=rtpmap:120 VP8/90000', 'a=rtcp-fb:120 nack pli'],
};
const ANSWERS = { sendonly: 'recvonly', recvonly: 'sendonly', inactive: 'inactive' };
const FINGERPRINT = Array(32).fill('AA').join(':');
let lastId = 0;

export class FakeTrack extends EventTarget {
  enabled = true;
  readyState = 'live';
  settings = { width: 1280, height: 720, frameRate: 30 };

  constructor(kind) {
    super();
    this.kind = kind;
  }

  getSettings() {
    return this.settings;
  }

  getConstraints() {
    return this.constraints ?? {};
  }

  clone() {
    return new FakeTrack(this.kind);
  }

  stop() {
    this.readyState = 'ended';
  }
}

export class FakeMediaStream {
  id = `media-${++lastId}`;

  constructor(tracks) {
    this.tracks = tracks;
  }

  getTracks() {
    return [...this.tracks];
  }

  addTrack(track) {
    this.tracks.push(track);
  }

  removeTrack(track) {
    this.tracks = this.tracks.filter((other) => other !== track);
  }
}

/** Follows JSEP's states, takes time over each step, and refuses an answer that does not fit. */
export class FakePeerConnection extends EventTarget {
  connectionState = 'new';
  iceConnectionState = 'new';
  signalingState = 'stable';
  transceivers = [];
  remoteCandidates = [];
  /** The sections of the last answer. */
  answered = [];
  /** Tests replace it with a browser that lacks something. */
  acceptEncodings = (encodings) => encodings;
  iceRestarts = 0;
  #offered = [];
  #delay;

  constructor(configuration, delay) {
    super();
    this.configuration = configuration;
    this.#delay = delay;
  }

  getConfiguration() {
    return this.configuration;
  }

  getSenders() {
    return this.transceivers.map(({ sender }) => sender);
  }

  getReceivers() {
    return this.transceivers.map(({ receiver }) => receiver);
  }

  addTransceiver(kind, { direction, sendEncodings = [{}] }) {
    let isSetting = false;
    const sender = {
      track: null,
      encodings: sendEncodings.map((encoding) => ({ active: true, ...encoding })),
      getParameters: () => ({ encodings: structuredClone(sender.encodings) }),
      setParameters: async ({ encodings }) => {
        if (isSetting) throw new Error('Calls of setParameters overlap');
        isSetting = true;
        await new Promise((resolve) => setTimeout(resolve, this.#delay()));
        isSetting = false;
        sender.encodings = this.acceptEncodings(encodings);
      },
      setStreams: () => undefined,
      replaceTrack: async (track) => {
        await this.#work();
        if (track?.isUnusable) throw new TypeError('The track cannot be sent');
        sender.track = track;
      },
    };
    const transceiver = { mid: null, direction, sender, receiver: { track: new FakeTrack(kind) } };
    this.transceivers.push(transceiver);
    return transceiver;
  }

  async createOffer({ iceRestart } = {}) {
    await this.#work();
    if (iceRestart) this.iceRestarts++;
    this.#offered = this.transceivers.map(({ direction }) => direction);
    const sections = this.transceivers.flatMap(
      ({ direction, sender, receiver: { track } }, index) => {
        const rids = sender.encodings.flatMap(({ rid }) => rid ?? []);
        const [formats, ...codecs] = CODEC_LINES[track.kind];
        return [
          `m=${track.kind} 9 UDP/TLS/RTP/SAVPF ${formats}`,
          ...codecs,
          `a=mid:m${index}`,
          `a=${direction}`,
          'a=extmap:3 urn:ietf:params:rtp-hdrext:sdes:mid',
          'a=extmap:4 urn:example:unused',
          ...(direction === 'sendonly' ? [`a=ssrc:${1000 + index} cname:browser`] : []),
          ...(rids.length > 0 ? [`a=simulcast:send ${rids.join(';')}`] : []),
        ];
      },
    );
    const ufrag = `a=ice-ufrag:user${this.iceRestarts || ''}`;
    const session = ['v=0', ufrag, `a=ice-pwd:${'p'.repeat(22)}`, 'a=setup:actpass'];
    return {
      type: 'offer',
      sdp: [...session, `a=fingerprint:sha-256 ${FINGERPRINT}`, ...sections].join('\r\n'),
    };
  }

  async setLocalDescription() {
    await this.#work();
    this.#move('stable', 'have-local-offer');
    const isFirst = this.transceivers[0].mid === null;
    this.transceivers.forEach((transceiver, index) => (transceiver.mid = `m${index}`));
    if (!isFirst) return;
    const found = ['candidate:1 1 udp 1 192.0.2.1 9 typ host', ''];
    for (const candidate of [...found.map((text) => ({ candidate: text, sdpMid: 'm0' })), null]) {
      this.dispatchEvent(Object.assign(new Event('icecandidate'), { candidate }));
    }
  }

  async setRemoteDescription({ sdp }) {
    await this.#work();
    const { media } = parse(sdp);
    const fits = ({ mid, direction }, index) =>
      mid === `m${index}` && ['inactive', ANSWERS[this.#offered[index]]].includes(direction);
    if (media.length !== this.#offered.length || !media.every(fits)) {
      throw new Error('The answer does not fit the offer');
    }
    this.#move('have-local-offer', 'stable');
    this.answered = media;
  }

  async addIceCandidate({ candidate }) {
    if (this.answered.length === 0) throw new Error('There is no remote description');
    this.remoteCandidates.push(candidate);
  }

  close() {
    this.connectionState = this.signalingState = 'closed';
    for (const { track } of this.getReceivers()) track.stop();
  }

  setState(state) {
    this.connectionState = this.iceConnectionState = state;
    this.dispatchEvent(new Event('connectionstatechange'));
  }

  #move(from, to) {
    if (this.signalingState !== from) throw new Error(`Wrong state: ${this.signalingState}`);
    this.signalingState = to;
  }

  /** As in a browser, an operation that `close` overtakes never settles. */
  #work() {
    return new Promise((resolve) => {
      setTimeout(() => this.signalingState !== 'closed' && resolve(), this.#delay());
    });
  }
}
