/** Offers in the shapes that encoders and players send. */
const FINGERPRINT = Array(32).fill('5C').join(':');
export const ICE = ['a=ice-ufrag:Wh1p', 'a=ice-pwd:0123456789abcdefghijklmn'];
export const MID = 'a=extmap:1 urn:ietf:params:rtp-hdrext:sdes:mid';
export const RID = 'a=extmap:2 urn:ietf:params:rtp-hdrext:sdes:rtp-stream-id';

export const OPUS = { kind: 'audio', formats: '111', lines: ['a=rtpmap:111 opus/48000/2'] };
export const VP8 = { kind: 'video', formats: '96', lines: ['a=rtpmap:96 VP8/90000'] };
export const H264 = {
  kind: 'video',
  formats: '96',
  lines: [
    'a=rtpmap:96 H264/90000',
    'a=rtcp-fb:96 nack',
    'a=rtcp-fb:96 nack pli',
    'a=rtcp-fb:96 goog-remb',
    'a=fmtp:96 profile-level-id=42e01f;packetization-mode=1;level-asymmetry-allowed=1',
  ],
};

export const plus = (section, ...lines) => ({ ...section, lines: [...section.lines, ...lines] });

export function offerOf(sections, { direction, setup = 'actpass', bundle = true }) {
  const lines = [
    ...['v=0', 'o=- 1 0 IN IP4 127.0.0.1', 's=-', 't=0 0'],
    ...(bundle ? [`a=group:BUNDLE ${[...sections.keys()].join(' ')}`] : []),
    ...[`a=setup:${setup}`, ...ICE, `a=fingerprint:sha-256 ${FINGERPRINT}`],
    ...sections.flatMap(({ kind, formats, lines }, mid) => [
      `m=${kind} 9 UDP/TLS/RTP/SAVPF ${formats}`,
      ...['c=IN IP4 0.0.0.0', `a=mid:${mid}`, `a=${direction}`, 'a=rtcp-mux', ...lines],
    ]),
  ];
  return `${lines.join('\r\n')}\r\n`;
}

export const sending = (sections = [plus(OPUS, MID), plus(VP8, MID)], options = {}) =>
  offerOf(sections, { direction: 'sendonly', ...options });

export const receiving = (sections = [OPUS, VP8], options = {}) =>
  offerOf(sections, { direction: 'recvonly', ...options });

/** As libdatachannel writes it for OBS: upper-case OPUS, SSRCs, no RTX and no transport-cc. */
export function obsOffer(...videoLines) {
  const source = (ssrc, kind) => [
    `a=ssrc:${ssrc} cname:Zx81Qb0T`,
    `a=ssrc:${ssrc} msid:Km4 Km4-${kind}`,
    `a=msid:Km4 Km4-${kind}`,
  ];
  const opus = ['a=rtpmap:111 OPUS/48000/2', 'a=fmtp:111 minptime=10;stereo=1;sprop-stereo=1'];
  return sending([
    { ...OPUS, lines: [...source(5000, 'audio'), ...opus] },
    plus(H264, ...source(5001, 'video'), ...videoLines),
  ]).replace('a=setup', 'a=group:LS 0 1\r\na=msid-semantic:WMS *\r\na=setup');
}
