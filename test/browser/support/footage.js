// A camera and a microphone for Chromium. Its own fake ones are so easy to compress that every
// layer would fit through any link, and so quiet that concealment would have little to conceal.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { resources } from './resources.js';

/** The smallest size of which Chromium makes three layers. */
export const FOOTAGE = { width: 960, height: 540, frameRate: 15 };
const FRAMES = 30;
const SAMPLE_RATE = 48_000;

/** A disc that circles over still stripes, beside a patch of grain that uses up any bitrate. */
function drawFrame(index, random) {
  const { width, height } = FOOTAGE;
  const frame = Buffer.alloc((width * height * 3) / 2, 128);
  const angle = (2 * Math.PI * index) / FRAMES;
  const [discX, discY] = [600 + 180 * Math.cos(angle), 270 + 150 * Math.sin(angle)];
  const grain = Array.from({ length: 60 * 45 }, () => 88 + 80 * random());
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      let luma = 70 + 20 * Math.sin((x + y) / 25);
      if ((x - discX) ** 2 + (y - discY) ** 2 < 100 ** 2) luma = 200;
      if (x < 240 && y < 180) luma = grain[(y >> 2) * 60 + (x >> 2)];
      frame[y * width + x] = luma;
    }
  }
  return frame;
}

function video() {
  const { width, height, frameRate } = FOOTAGE;
  let seed = 1;
  const random = () => (seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647;
  return Buffer.concat([
    Buffer.from(`YUV4MPEG2 W${width} H${height} F${frameRate}:1 Ip A1:1 C420jpeg\n`),
    ...Array.from({ length: FRAMES }, (_, index) => [
      Buffer.from('FRAME\n'),
      drawFrame(index, random),
    ]).flat(),
  ]);
}

/** One second of a vowel that wavers in pitch and loudness, and never pauses. */
function sound() {
  const samples = Int16Array.from({ length: SAMPLE_RATE }, (_, index) => {
    const turn = (2 * Math.PI * index) / SAMPLE_RATE;
    const phase = 140 * turn + 10 * Math.sin(2 * turn);
    const voice = [1, 2, 3, 4, 5, 6].reduce((sum, n) => sum + Math.sin(n * phase) / n, 0);
    return 5000 * voice * (1 + 0.5 * Math.sin(3 * turn));
  });
  const header = Buffer.from('RIFF....WAVEfmt ....................data....');
  header.writeUInt32LE(36 + samples.byteLength, 4);
  // The format's size; PCM and mono; the sample and byte rates; 2 bytes and 16 bits a sample.
  [16, 0x10001, SAMPLE_RATE, 2 * SAMPLE_RATE, 0x100002].forEach((word, index) =>
    header.writeUInt32LE(word, 16 + 4 * index),
  );
  header.writeUInt32LE(samples.byteLength, 40);
  return Buffer.concat([header, Buffer.from(samples.buffer)]);
}

/** Writes both, and returns the arguments that make Chromium play them in a loop. */
export function footageArguments() {
  const folder = mkdtempSync(path.join(tmpdir(), 'erizo-footage-'));
  resources.add({ close: () => rmSync(folder, { recursive: true, force: true }) });
  const [camera, microphone] = ['camera.y4m', 'microphone.wav'].map((n) => path.join(folder, n));
  writeFileSync(camera, video());
  writeFileSync(microphone, sound());
  return [
    `--use-file-for-fake-video-capture=${camera}`,
    `--use-file-for-fake-audio-capture=${microphone}`,
  ];
}
