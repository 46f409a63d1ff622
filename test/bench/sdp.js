// A client's SDP, and what the generator needs from the server's.
import { parse } from 'sdp-transform';

const MID = 'urn:ietf:params:rtp-hdrext:sdes:mid';
const AUDIO_LEVEL = 'urn:ietf:params:rtp-hdrext:ssrc-audio-level';
const TRANSPORT_CC = 'http://www.ietf.org/id/draft-holmer-rmcat-transport-wide-cc-extensions-01';

const KINDS = {
  audio: {
    codec: 'opus',
    offered: { payloadType: 111, extensions: { [AUDIO_LEVEL]: 1, [TRANSPORT_CC]: 3, [MID]: 4 } },
    format: 'opus/48000/2',
    feedback: ['transport-cc'],
  },
  video: {
    codec: 'vp8',
    offered: { payloadType: 96, rtxPayloadType: 97, extensions: { [TRANSPORT_CC]: 3, [MID]: 4 } },
    format: 'VP8/90000',
    feedback: ['transport-cc', 'ccm fir', 'nack', 'nack pli'],
  },
};

/**
 * @typedef {object} Local The client's end.
 * @property {number} user
 * @property {string} address
 * @property {string} serverAddress
 * @property {number} port
 * @property {string} ufrag
 * @property {string} pwd
 * @property {string} fingerprint
 * @property {{audio: number, video: number, rtx: number}} ssrcs
 */

export function writeOffer(local, { send = false, receive = 0 }) {
  const directions = [...(send ? ['sendonly'] : []), ...Array(receive).fill('recvonly')];
  const sections = directions
    .flatMap((direction) => ['audio', 'video'].map((kind) => ({ kind, direction })))
    .map((section, index) => ({ ...section, ...KINDS[section.kind].offered, mid: index }));
  return writeSession(local, 'actpass', sections);
}

export function writeAnswer(local, offer) {
  const sections = readSections(parse(offer)).map((it) => ({ ...it, direction: 'recvonly' }));
  return writeSession(local, ownSetup(readTransport(parse(offer), 'setup')), sections);
}

/** The values of the generator's `start` command. */
export function negotiate(local, remoteSdp, { offered, send }) {
  const session = parse(remoteSdp);
  const sections = readSections(session);
  const candidate = chooseCandidate(session, local.serverAddress);
  const fingerprint = readTransport(session, 'fingerprint');
  return {
    user: local.user,
    address: candidate.ip,
    port: candidate.port,
    controlling: offered || Boolean(session.icelite),
    'local.ufrag': local.ufrag,
    'local.pwd': local.pwd,
    'remote.ufrag': readText(remoteSdp, 'ice-ufrag'),
    'remote.pwd': readText(remoteSdp, 'ice-pwd'),
    setup: ownSetup(readTransport(session, 'setup')),
    hash: fingerprint.type,
    fingerprint: fingerprint.hash,
    ...(send && sentValues(local, sections.splice(0, 2))),
    ...(sections.length > 0 && receivedValues(local, sections)),
  };
}

const ownSetup = (remoteSetup) => (remoteSetup === 'active' ? 'passive' : 'active');

function sentValues({ ssrcs }, sections) {
  return Object.fromEntries(
    sections.flatMap(({ kind, payloadType, extensions }) => [
      [`${kind}.ssrc`, ssrcs[kind]],
      [`${kind}.payloadType`, payloadType],
      [`${kind}.transportCc`, extensions[TRANSPORT_CC]],
      [`${kind}.audioLevel`, extensions[AUDIO_LEVEL]],
    ]),
  );
}

function receivedValues({ ssrcs }, sections) {
  const [audio, video] = ['audio', 'video'].map((kind) => sections.find((it) => it.kind === kind));
  const transportCc = video?.extensions[TRANSPORT_CC];
  // Without feedback to read, a server would have less work than the others.
  if (!audio || !transportCc) throw new Error('The server sends no audio, or no transport-cc');
  return {
    'receive.streams': sections.length / 2,
    'receive.ssrc': ssrcs.video,
    'receive.audio': audio.payloadType,
    'receive.video': video.payloadType,
    'receive.transportCc': transportCc,
  };
}

function chooseCandidate(session, address) {
  const found = session.media
    .flatMap((media) => media.candidates ?? [])
    .find(({ transport, ip }) => /^udp$/i.test(transport) && ip === address);
  if (!found) throw new Error(`The server has no UDP candidate on ${address}`);
  return found;
}

function readTransport(session, key) {
  const value = session.media[0]?.[key] ?? session[key];
  if (!value) throw new Error(`The server's SDP has no ${key}`);
  return value;
}

/** sdp-transform would turn text that looks like a number into one. */
const readText = (sdp, attribute) => new RegExp(`^a=${attribute}:(\\S+)`, 'm').exec(sdp)?.[1];

function readSections(session) {
  return session.media.map(({ type: kind, mid, rtp, fmtp, ext = [] }) => {
    const codec = rtp.find((it) => it.codec.toLowerCase() === KINDS[kind]?.codec);
    if (!codec) throw new Error(`The server's ${kind} section has neither Opus nor VP8`);
    const known = ext.filter(({ uri }) => uri in KINDS[kind].offered.extensions);
    return {
      kind,
      mid,
      payloadType: codec.payload,
      rtxPayloadType: fmtp.find(({ config }) => config === `apt=${codec.payload}`)?.payload,
      extensions: Object.fromEntries(known.map(({ uri, value }) => [uri, value])),
    };
  });
}

function writeSession(local, setup, sections) {
  const lines = [
    'v=0',
    `o=- ${local.ssrcs.audio} 1 IN IP4 127.0.0.1`,
    's=-',
    't=0 0',
    `a=group:BUNDLE ${sections.map(({ mid }) => mid).join(' ')}`,
    'a=msid-semantic: WMS *',
    ...sections.flatMap((section) => sectionLines(local, setup, section)),
  ];
  return `${lines.join('\r\n')}\r\n`;
}

function sectionLines(local, setup, section) {
  const { kind, mid, direction, payloadType, rtxPayloadType: rtx, extensions } = section;
  return [
    `m=${kind} 9 UDP/TLS/RTP/SAVPF ${rtx ? `${payloadType} ${rtx}` : payloadType}`,
    'c=IN IP4 0.0.0.0',
    `a=candidate:1 1 udp 2122260223 ${local.address} ${local.port} typ host`,
    'a=end-of-candidates',
    `a=ice-ufrag:${local.ufrag}`,
    `a=ice-pwd:${local.pwd}`,
    `a=fingerprint:sha-256 ${local.fingerprint}`,
    `a=setup:${setup}`,
    `a=mid:${mid}`,
    ...Object.entries(extensions).map(([uri, id]) => `a=extmap:${id} ${uri}`),
    `a=${direction}`,
    'a=rtcp-mux',
    'a=rtcp-rsize',
    `a=rtpmap:${payloadType} ${KINDS[kind].format}`,
    ...KINDS[kind].feedback.map((type) => `a=rtcp-fb:${payloadType} ${type}`),
    ...(rtx ? [`a=rtpmap:${rtx} rtx/90000`, `a=fmtp:${rtx} apt=${payloadType}`] : []),
    ...(direction === 'sendonly' ? sourceLines(local, section) : []),
  ];
}

function sourceLines({ user, ssrcs }, { kind, rtxPayloadType }) {
  const msid = `stream${user} ${kind}${user}`;
  const used = rtxPayloadType ? [ssrcs[kind], ssrcs.rtx] : [ssrcs[kind]];
  return [
    `a=msid:${msid}`,
    ...(rtxPayloadType ? [`a=ssrc-group:FID ${used.join(' ')}`] : []),
    ...used.flatMap((ssrc) => [`a=ssrc:${ssrc} cname:user${user}`, `a=ssrc:${ssrc} msid:${msid}`]),
  ];
}
