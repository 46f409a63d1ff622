// A source whose sound and picture can be lined up, and the means to examine a recording of it.
import { execFile } from 'node:child_process';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { expect } from 'vitest';
import { waitFor } from './wait.js';

/** Runs in the page. Every second it flashes and beeps at once, for 200 ms. */
async function publishBeacon({ audio, video, width, height, frameRate, options, muted }) {
  const context = new AudioContext();
  await context.resume();
  const second = context.createBuffer(1, context.sampleRate, context.sampleRate);
  const samples = second.getChannelData(0).subarray(0, context.sampleRate / 5);
  samples.forEach((_, n) => (samples[n] = Math.sin((2000 * Math.PI * n) / context.sampleRate) / 2));
  const beep = new AudioBufferSourceNode(context, { buffer: second, loop: true });
  const [sound] = beep.connect(context.createMediaStreamDestination()).stream.getTracks();
  const start = context.currentTime + 0.1;
  beep.start(start);

  const canvas = Object.assign(document.createElement('canvas'), { width, height });
  const pen = canvas.getContext('2d', { willReadFrequently: true });
  const [picture] = canvas.captureStream().getTracks();
  picture.contentHint = 'motion';
  let shown = { isLit: false, at: 0 };
  const draw = () => {
    const isLit = (context.currentTime - start + 1) % 1 < 0.2;
    const at = performance.now();
    if (isLit === shown.isLit && at - shown.at < 1000 / frameRate) return;
    shown = { isLit, at };
    pen.fillStyle = isLit ? '#fff' : '#333';
    pen.fillRect(0, 0, canvas.width, canvas.height);
    pen.fillStyle = '#f80';
    pen.fillRect((at / 20) % canvas.width, 0, 16, 16);
  };
  const timer = video && setInterval(draw, 5);

  const tracks = [audio && sound, video && picture].filter(Boolean);
  const stream = window.Erizo.Stream({ audio, video, stream: new MediaStream(tracks) });
  await stream.init();
  if (muted) Object.assign(stream, { audioMuted: true, videoMuted: true });
  const id = await window.app.room.publish(stream, options);
  window.app.published.set(id, stream);
  const stop = () => {
    clearInterval(timer);
    return context.close();
  };
  (window.beacons ??= {})[id] = { canvas, stop };
  return id;
}

export function beacon(page, spec = {}) {
  const defaults = { audio: true, video: true, width: 160, height: 120, frameRate: 10 };
  return page.evaluate(publishBeacon, { ...defaults, options: {}, ...spec });
}

export function resize(page, id, size) {
  const apply = (key, given) => void Object.assign(window.beacons[key].canvas, given);
  return page.evaluate(apply, id, size);
}

export function mute(page, id, isMuted) {
  const apply = (key, given) => {
    const stream = window.app.published.get(key);
    return Promise.all([stream.muteAudio(given), stream.muteVideo(given)]);
  };
  return page.evaluate(apply, id, isMuted);
}

/** Runs in the page. Its Opus then uses RED and DTX, which a publisher is free to choose. */
export function preferRedAndDtx() {
  const { setRemoteDescription } = RTCPeerConnection.prototype;
  RTCPeerConnection.prototype.setRemoteDescription = function ({ type, sdp }) {
    const red = /^a=rtpmap:(\d+) red\/48000/im.exec(sdp)[1];
    const redFirst = (_, head, types) =>
      [head, ...new Set([red, ...types.trim().split(' ')])].join(' ');
    const edited = sdp
      .replace(/^(m=audio \S+ \S+)([ \d]+)/gm, redFirst)
      .replace(/useinbandfec=1/g, '$&;usedtx=1');
    if (!edited.includes('usedtx')) throw new Error('The answer has no Opus parameters');
    return setRemoteDescription.call(this, { type, sdp: edited });
  };
}

const seconds = () => performance.now() / 1000;

/** `stop` resolves to the least and the most that the true length can be, in seconds. */
export async function record(server, page, streamId) {
  const asked = seconds();
  const id = await page.evaluate(
    (key) => window.app.room.startRecording(window.app.published.get(key)),
    streamId,
  );
  const started = seconds();
  const age = () => seconds() - started;
  const fileOf = (suffix) => path.join(server.dataDir, 'recordings', `${id}${suffix}.mkv`);
  async function stop() {
    const least = age();
    await page.evaluate((key) => window.app.room.stopRecording(key), id);
    return { least, most: seconds() - asked };
  }
  return { id, file: fileOf(''), secondFile: fileOf('-2'), age, stop };
}

const call = (tool, args) =>
  promisify(execFile)(tool, ['-v', 'error', ...args], { encoding: 'buffer', maxBuffer: 2 ** 28 });

async function probe(file, entries, args = []) {
  const { stdout } = await call('ffprobe', [
    ...args,
    '-of',
    'json',
    '-show_entries',
    entries,
    file,
  ]);
  return JSON.parse(stdout);
}

/** The times of a file's packets, which need not be whole. */
export async function packetTimes(file) {
  const { packets = [] } = await probe(file, 'packet=pts_time').catch(() => ({}));
  return packets.map((packet) => Number(packet.pts_time));
}

export function waitForLength(file, length) {
  const isLong = async (saw) => saw(Math.max(0, ...(await packetTimes(file)))) >= length;
  return waitFor(`${length} s in ${file}`, isLong, { interval: 500, timeout: 60_000 });
}

export function waitForPictures(file, width, count = 1) {
  const hasThem = async (saw) => {
    const { frames = [] } = await probe(file, 'frame=width', ['-select_streams', 'v']).catch(
      () => ({}),
    );
    return saw(frames.map((frame) => frame.width)).filter((it) => it === width).length >= count;
  };
  return waitFor(`pictures of width ${width} in ${file}`, hasThem, {
    interval: 1000,
    timeout: 60_000,
  });
}

export function waitForGrowth(file, bytes) {
  const size = () => statSync(file, { throwIfNoEntry: false })?.size ?? 0;
  const wanted = size() + bytes;
  return waitFor(`${file} to grow`, () => size() >= wanted, { interval: 50 });
}

/** Checks that a file decodes without errors, starts on a keyframe and seeks, and describes it. */
export async function examine(file) {
  const entries = 'format=duration:stream=codec_name:frame=media_type,pts_time,width';
  const { stdout, stderr } = await call('ffprobe', ['-of', 'json', '-show_entries', entries, file]);
  expect(String(stderr)).toBe('');
  const { format, streams, frames } = JSON.parse(stdout);
  const pictures = frames.filter((frame) => frame.media_type === 'video');
  const first = ['-select_streams', '0', '-read_intervals', '%+#1'];
  expect((await probe(file, 'packet=pts,flags', first)).packets).toMatchObject([
    { pts: 0, flags: expect.stringMatching(/^K/) },
  ]);

  // The id of Matroska's index: once in the table of contents, and once where that points.
  const cues = Buffer.from('1c53bb6b', 'hex');
  const bytes = readFileSync(file);
  expect(bytes.lastIndexOf(cues)).toBeGreaterThan(bytes.indexOf(cues));
  const duration = Number(format.duration);
  const from = ['-read_intervals', String(duration * 0.9)];
  const afterSeek = (await probe(file, 'frame=pts_time', from)).frames;
  expect(afterSeek.at(-1).pts_time).toBe(frames.at(-1).pts_time);

  return {
    duration,
    codecs: streams.map((stream) => stream.codec_name),
    pictures: pictures.map((it) => ({ time: Number(it.pts_time), width: it.width })),
    seekLandsAt: Number(afterSeek[0].pts_time),
  };
}

/** When each beep begins, by the count of samples, as a player that ignores timestamps hears it. */
export async function beepTimes(file) {
  const rate = 8000;
  const output = ['-map', '0:a', '-ac', '1', '-ar', String(rate), '-f', 's8', '-'];
  const samples = new Int8Array((await call('ffmpeg', ['-i', file, ...output])).stdout);
  const times = [];
  let lastLoud = -Infinity;
  samples.forEach((sample, n) => {
    if (Math.abs(sample) < 16) return;
    if (n - lastLoud > rate / 2) times.push(n / rate);
    lastLoud = n;
  });
  return times;
}

export async function flashTimes(file) {
  const graph = `movie=${file},scale=16:16,signalstats`;
  const entries = 'frame=pts_time:frame_tags=lavfi.signalstats.YAVG';
  const { frames } = await probe(graph, entries, ['-f', 'lavfi']);
  const isLit = (frame) => Number(frame.tags['lavfi.signalstats.YAVG']) > 128;
  const flashes = frames.filter((frame, n) => n > 0 && isLit(frame) && !isLit(frames[n - 1]));
  return flashes.map((frame) => Number(frame.pts_time));
}

/** The FFmpeg processes of a server, and how many descriptors its ErizoJS processes hold. */
export async function holdings(server) {
  const pids = (await server.stats()).map(({ pid }) => pid);
  const childrenOf = (pid) =>
    readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').match(/\d+/g);
  return {
    ffmpegs: pids.flatMap((pid) => childrenOf(pid) ?? []).map(Number),
    descriptors: pids.flatMap((pid) => readdirSync(`/proc/${pid}/fd`)).length,
  };
}

/** An orphan that nobody has reaped holds nothing. */
export function waitForExit(pid) {
  return waitFor(`process ${pid} to end`, () => {
    try {
      return /\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
    } catch {
      return true;
    }
  });
}

/** Resolves to a wait for the page's next `recording-failed`, which gives its message. */
export async function watchForFailure(page) {
  await page.evaluate(() => {
    window.recordingFailure = undefined;
    window.app.room.on('recording-failed', ({ message }) => (window.recordingFailure = message));
  });
  return () => waitFor('recording-failed', () => page.evaluate(() => window.recordingFailure));
}
