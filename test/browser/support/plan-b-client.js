/**
 * A child process that runs the client on a Plan B libwebrtc. It plays whatever is in the room, and
 * serves `{action, argument}` messages from its parent, one at a time.
 */
import { randomFillSync } from 'node:crypto';
import wrtc from '@roamhq/wrtc';
import { WebSocket } from 'ws';
import * as Erizo from '../../../dist/client/index.js';

const { RTCAudioSink, RTCAudioSource, RTCVideoSink, RTCVideoSource } = wrtc.nonstandard;
const [WIDTH, HEIGHT] = [160, 120];
const peerConnections = [];
let usesOnlyTcp = false;

class PlanBConnection extends wrtc.RTCPeerConnection {
  constructor(configuration) {
    super({ ...configuration, sdpSemantics: 'plan-b' });
    peerConnections.push(this);
    if (!usesOnlyTcp) return;
    const apply = this.setRemoteDescription.bind(this);
    this.setRemoteDescription = ({ type, sdp }) =>
      apply({ type, sdp: sdp.replace(/^a=candidate:\S+ 1 udp .*\r\n/gim, '') });
  }
}
const { MediaStream, RTCRtpSender, RTCRtpTransceiver } = wrtc;
Object.assign(globalThis, { WebSocket, MediaStream, RTCRtpSender, RTCRtpTransceiver });
globalThis.RTCPeerConnection = PlanBConnection;

let room;
const failures = [];
/** By stream id: `{width, frames, loudChunks}` as decoded, and the sinks that count them. */
const received = new Map();

/** A grey picture of one brightness, or else noise, and a tone. */
function createMedia(brightness) {
  const [audio, video] = [new RTCAudioSource(), new RTCVideoSource()];
  const data = new Uint8Array(WIDTH * HEIGHT * 1.5).fill(128).fill(brightness, 0, WIDTH * HEIGHT);
  const samples = Int16Array.from({ length: 480 }, (_, i) => 8000 * Math.sin((i * Math.PI) / 48));
  const draw = () => (brightness === undefined ? randomFillSync(data) : data);
  setInterval(() => video.onFrame({ width: WIDTH, height: HEIGHT, data: draw() }), 100);
  setInterval(() => audio.onData({ samples, sampleRate: 48_000 }), 10);
  return new MediaStream([audio.createTrack(), video.createTrack()]);
}

function play(stream) {
  for (const sink of received.get(stream.getID())?.sinks ?? []) sink.stop();
  const counts = { width: 0, frames: 0, loudChunks: 0 };
  const video = new RTCVideoSink(stream.stream.getVideoTracks()[0]);
  const audio = new RTCAudioSink(stream.stream.getAudioTracks()[0]);
  video.onframe = ({ frame }) =>
    Object.assign(counts, { width: frame.width, frames: counts.frames + 1 });
  audio.ondata = ({ samples }) => (counts.loudChunks += samples.some((value) => value > 500));
  received.set(stream.getID(), { counts, sinks: [video, audio] });
}

const actions = {
  async join(token) {
    room = Erizo.Room({ token });
    const subscribe = (stream) => room.localStreams.has(stream.getID()) || room.subscribe(stream);
    room.on('room-connected', ({ streams }) => streams.forEach(subscribe));
    room.on('stream-added', ({ stream }) => subscribe(stream));
    room.on('stream-subscribed', ({ stream }) => {
      play(stream);
      stream.on('stream-restored', () => play(stream));
    });
    room.on('stream-removed', ({ stream }) => {
      for (const sink of received.get(stream.getID())?.sinks ?? []) sink.stop();
      received.delete(stream.getID());
    });
    room.on('stream-failed', ({ msg }) => failures.push(msg));
    await room.connect();
  },
  publish: (brightness) => room.publish(Erizo.Stream({ stream: createMedia(brightness) })),
  publishNoise: () => actions.publish(),
  useOnlyTcp: () => (usesOnlyTcp = true),
  unpublish: (id) => room.unpublish(room.localStreams.get(id)),
  report: () => ({
    failures,
    received: Object.fromEntries([...received].map(([id, { counts }]) => [id, counts])),
    connections: peerConnections.map(({ connectionState, localDescription }) => ({
      state: connectionState,
      mids: localDescription?.sdp.match(/(?<=^a=mid:)\S+/gm),
    })),
  }),
};

process.on('message', async ({ action, argument }) => {
  process.send({ result: await actions[action](argument) });
});
// libwebrtc's threads do not survive an orderly exit.
process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
