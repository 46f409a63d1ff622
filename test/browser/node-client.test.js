// It needs no browser, but a network of its own, in which a restarted server finds its port free.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import * as Erizo from '../../lib/client/node.ts';
import { startServer } from './support/index.js';

test('a Node program records an external input through a restart, and plays the recording', async () => {
  const films = mkdtempSync(path.join(tmpdir(), 'erizo-films-'));
  onTestFinished(() => rmSync(films, { recursive: true }));
  const film = path.join(films, 'tone.mkv');
  const tone = '-v error -f lavfi -i sine=duration=60 -c:a libopus -compression_level 0';
  execFileSync('ffmpeg', [...tone.split(' '), film]);
  const config = { erizo: { inputFolders: [films] } };
  const server = await startServer({ port: 3002, demo: false, config });
  const room = Erizo.Room({ token: await server.createToken() });
  onTestFinished(() => room.disconnect());
  const events = [];
  for (const type of ['room-reconnected', 'stream-removed', 'stream-failed', 'recording-failed']) {
    room.on(type, () => events.push(type));
  }
  await room.connect();

  const input = Erizo.Stream({ url: `file://${film}` });
  const [streamId, id] = await Promise.all([room.publish(input), room.startRecording(input)]);
  const folder = path.join(server.dataDir, 'recordings');
  const waitForSound = (name) =>
    expect.poll(() => statSync(path.join(folder, name)).size).toBeGreaterThan(4000);
  await waitForSound(`${id}.mkv`);
  const announced = room.remoteStreams.get(streamId);
  expect([announced.hasAudio(), announced.hasVideo()]).toEqual([true, false]);

  await server.halt();
  await server.startAgain();
  await waitForSound(`${id}-2.mkv`);
  await room.stopRecording(id);
  expect(input.getID()).toBe(streamId);
  expect(room.remoteStreams.get(streamId)).toBe(announced);
  expect(events).toEqual(['room-reconnected']);
  expect(readdirSync(folder)).toHaveLength(2);

  const replay = Erizo.Stream({ recording: id });
  const ended = new Promise((resolve) => replay.on('stream-ended', resolve));
  await room.publish(replay);
  await ended;
  expect(room.localStreams.keys()).toEqual([streamId]);
  expect(events).toEqual(['room-reconnected', 'stream-removed']);
});
