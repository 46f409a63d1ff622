/** Files and live sources for external input. Every server listens on loopback. */
import { execFile, spawn } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { promisify } from 'node:util';
import { resources } from './resources.js';
import { waitFor } from './wait.js';

const QUIET = ['-nostdin', '-loglevel', 'error'];
const words = (text) => text.split(' ');

/** A moving picture and a tone, with a keyframe every second. */
export async function makeClip(file, codecs, seconds = 4) {
  const scene = '-f lavfi -i testsrc=size=160x120:rate=10 -f lavfi -i sine -pix_fmt yuv420p -g 10';
  const length = ['-t', String(seconds)];
  await promisify(execFile)('ffmpeg', [...QUIET, ...words(`${scene} ${codecs}`), ...length, file]);
  return file;
}

/** A clip again and again, without encoding it anew. */
export async function repeatClip(clip, file, times) {
  const repeated = ['-stream_loop', String(times - 1), '-i', clip, '-c', 'copy', file];
  await promisify(execFile)('ffmpeg', [...QUIET, ...repeated]);
  return file;
}

function playForever(clip, outputs) {
  const input = ['-re', '-stream_loop', '-1', '-i', clip];
  const child = spawn('ffmpeg', [...QUIET, ...input, ...outputs], {
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  resources.add({ close: () => child.kill('SIGKILL') });
  return child;
}

/** A TCP server that counts its connections. */
export async function listen(onSocket = (socket) => socket.destroy(), host = '127.0.0.1') {
  const sockets = [];
  const server = createServer((socket) => {
    sockets.push(socket.on('error', () => undefined));
    onSocket(socket);
  });
  await once(server.listen(0, host), 'listening');
  resources.add({
    close() {
      for (const socket of sockets) socket.destroy();
      server.close();
    },
  });
  return { sockets, address: `${host}:${server.address().port}` };
}

/** FFmpeg as a server that takes one connection, so it cannot be asked whether it is up. */
async function serveOnce(clip, table, port, outputs) {
  playForever(clip, ['-c', 'copy', ...outputs]);
  const bound = `0100007F:${port.toString(16).toUpperCase().padStart(4, '0')} `;
  const isBound = () => readFileSync(`/proc/net/${table}`, 'utf8').includes(bound);
  await waitFor(`a source on port ${port}`, isBound);
}

export async function startRtmp(clip, port) {
  const url = `rtmp://127.0.0.1:${port}/live/show`;
  await serveOnce(clip, 'tcp', port, [...words('-f flv -listen 1'), url]);
  return url;
}

export async function startSrt(clip, port, passphrase) {
  const url = `srt://127.0.0.1:${port}?passphrase=${passphrase}`;
  await serveOnce(clip, 'udp', port, ['-f', 'mpegts', `${url}&mode=listener`]);
  return url;
}

/** An RTSP server whose `answer(method, request, socket)` gives `{status, headers, body}`. */
export function listenForRtsp(answer) {
  return listen((socket) => {
    let received = '';
    socket.setEncoding('latin1').on('data', (text) => {
      received += text;
      const [request, method] =
        /([A-Z_]+) rtsp:\S+ RTSP\/1\.0\r\n.*?\r\n\r\n/s.exec(received) ?? [];
      if (!request) return;
      received = '';
      const { status = '200 OK', headers = [], body = '' } = answer(method, request, socket);
      const head = [`RTSP/1.0 ${status}`, /^CSeq:.*/m.exec(request)[0], ...headers];
      socket.write([...head, `Content-Length: ${body.length}`, '', body].join('\r\n'));
    });
  });
}

/** A camera with a password. As many do, it has its H.264 parameter sets in the SDP alone. */
export async function startCamera(clip, credentials) {
  const viewers = new Set();
  const outputs = [];
  for (const [track, kind] of ['v', 'a'].entries()) {
    const udp = createSocket('udp4').on('message', (packet) => {
      const channel = 2 * track + (packet[1] === 200 ? 1 : 0);
      const frame = Buffer.from([0x24, channel, packet.length >> 8, packet.length & 0xff]);
      for (const viewer of viewers) viewer.write(Buffer.concat([frame, packet]));
    });
    await once(udp.bind(0, '127.0.0.1'), 'listening');
    resources.add({ close: () => udp.close() });
    const { port } = udp.address();
    outputs.push(
      ...words(`-map 0:${kind} -c copy -f rtp rtp://127.0.0.1:${port}?rtcpport=${port}`),
    );
  }
  const [printed] = await once(playForever(clip, outputs).stdout, 'data');
  const sdp = String(printed)
    .replace('SDP:\n', '')
    .replace(/^m=(\w+) \d+(.*)/gm, 'm=$1 0$2\r\na=control:$1');

  const server = await listenForRtsp((method, request, socket) => {
    if (!request.includes(`Basic ${btoa(credentials)}`)) {
      return { status: '401 Unauthorized', headers: ['WWW-Authenticate: Basic realm="camera"'] };
    }
    if (method === 'DESCRIBE') return { headers: ['Content-Type: application/sdp'], body: sdp };
    if (method === 'PLAY') viewers.add(socket.on('close', () => viewers.delete(socket)));
    return { headers: ['Session: 1', ...(/^Transport:.*/m.exec(request) ?? [])] };
  });
  return {
    address: server.address,
    viewers,
    drop: () => viewers.forEach((viewer) => viewer.destroy()),
  };
}
