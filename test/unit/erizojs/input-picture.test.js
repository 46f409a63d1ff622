import { mkdtempSync, openSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { codecsOf } from '../../../lib/config/media.js';
import { capabilitiesFor } from '../../../lib/erizojs/capabilities.js';
import { FfmpegRunner } from '../../../lib/erizojs/ffmpeg/runner.js';
import { fileOrigin } from '../../../lib/erizojs/input/file-origin.js';
import { Input } from '../../../lib/erizojs/input/input.js';
import { Source } from '../../../lib/erizojs/source.js';

/** An IVF file of one tiny VP8 keyframe, which claims to be a square of this size. */
function fileClaiming(pixels) {
  const frame = Buffer.alloc(210);
  frame.write('1008009d012a', 'hex');
  for (const at of [6, 8]) frame.writeUInt16LE(pixels, at);
  const head = Buffer.alloc(44);
  head.write('DKIF\0\0 \0VP80');
  for (const at of [12, 14]) head.writeUInt16LE(160, at);
  for (const at of [16, 20, 24]) head.writeUInt32LE(1, at);
  head.writeUInt32LE(frame.length, 32);
  return Buffer.concat([head, frame]);
}

test('FFmpeg does not decode a picture that would take hundreds of megabytes', async () => {
  const folder = mkdtempSync(path.join(tmpdir(), 'erizo-picture-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const file = path.join(folder, 'huge.ivf');
  writeFileSync(file, fileClaiming(16_000));
  const engine = { addFedStream: () => 1, openFeed: () => openSync('/dev/null', 'w') };

  const error = await new Promise((onEnded) => {
    new Input({
      ...{ engine, onEnded, log: pino({ level: 'silent' }) },
      origin: fileOrigin([folder], file),
      ffmpeg: new FfmpegRunner({ path: 'ffmpeg', maxProcesses: 2 }),
      source: new Source(engine, 1),
      room: capabilitiesFor(['video'], codecsOf('VP8_AND_OPUS')),
    }).start();
  });
  expect(error).toMatchObject({ code: 'limit', message: expect.stringContaining('8192') });
}, 15_000);
