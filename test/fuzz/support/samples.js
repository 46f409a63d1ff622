/** Valid input with as many of its optional parts as fit together. */
import { EXTENSION_URIS } from '../../../lib/protocol/media.ts';

export const CANDIDATES = [
  'candidate:1 1 udp 2122260223 198.51.100.7 5000 typ host generation 0 ufrag user',
  'candidate:2 1 TCP 1518280447 2001:db8::7 9 typ host tcptype active',
  'candidate:3 1 udp 1686052607 203.0.113.7 6000 typ srflx raddr 0.0.0.0 rport 0',
  '',
];

/** What makes an ErizoJS a full ICE agent, which reads candidates. Its engine here sends nothing. */
export const GATHERING = {};

export const PUBLICATION_SETTINGS = {
  muteAudio: false,
  maxVideoBW: 500,
  minVideoBW: 100,
  scheme: 'notify-break-recover',
  frameRate: 30,
  layers: [
    { width: 320, height: 180 },
    { width: 640, height: 360 },
  ],
};

export const SUBSCRIPTION_SETTINGS = {
  muteVideo: false,
  priority: 1,
  layer: { spatial: 1, temporal: -1 },
  maxSize: { width: 640, height: 360 },
  maxFrameRate: 15,
  view: { width: 320, height: 180, visible: true },
  slideShowMs: 0,
  slideShowBelowLayer: 0,
};

/** Makes a track of TestClient's offer into a sender's, with simulcast and RTX for video. */
export function addSource(track, index) {
  const ssrc = 1000 * Number(track.mid) + 10 * index;
  const isVideo = track.kind === 'video';
  const layer = (rid, n) => ({ rid, ssrc: ssrc + 2 * n, rtxSsrc: ssrc + 2 * n + 1 });
  track.source = { cname: 'name', encodings: isVideo ? ['q', 'h'].map(layer) : [{ ssrc }] };
  track.extensions.push({ id: 4, uri: EXTENSION_URIS.rid });
  if (isVideo) track.codecs.at(-1).rtxPayloadType = 124;
}
