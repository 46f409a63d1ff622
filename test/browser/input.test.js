import { mkdirSync, mkdtempSync, readdirSync, readFileSync } from 'node:fs';
import { rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import {
  launchBrowser,
  rtcStats,
  startBlankSite,
  startServer,
  waitFor,
  waitForDecoding,
} from './support/index.js';
import { failures, joinRoom, publish, unpublish, waitForSound } from './support/participant.js';
import {
  listen,
  listenForRtsp,
  makeClip,
  repeatClip,
  startCamera,
  startRtmp,
  startSrt,
} from './support/sources.js';

const PASSWORD = 'open-sesame-42';
const BASELINE = '-c:v libx264 -profile:v baseline';
const root = mkdtempSync(path.join(tmpdir(), 'erizo-input-'));
const listed = (name) => path.join(root, 'listed', name);
let server, site, browser, camera;

beforeAll(async () => {
  mkdirSync(listed('.'));
  const erizo = { inputHosts: ['127.0.0.1'], inputFolders: [listed('.')] };
  [server, browser] = await Promise.all([
    startServer({ config: { erizo }, env: { ERIZO_LOG_LEVEL: 'debug' } }),
    launchBrowser('chromium'),
    makeClip(listed('camera.mkv'), `${BASELINE} -c:a pcm_alaw -ar 8000`),
    makeClip(listed('b-frames.mp4'), '-c:v libx264 -bf 2 -c:a aac'),
    makeClip(listed('vp9.webm'), '-c:v libvpx-vp9 -deadline realtime -c:a libopus', 2),
  ]);
  site = await startBlankSite(server);
  camera = await startCamera(listed('camera.mkv'), `admin:${PASSWORD}`);
});

afterAll(() => rmSync(root, { recursive: true }));

async function openRoom(room, mediaConfiguration) {
  const join = (subscribe) =>
    joinRoom({ server, site, browser, room, mediaConfiguration, subscribe });
  return { owner: await join(false), viewer: await join(true) };
}

const refusalOf = (page, spec) =>
  page.evaluate((given) => window.app.publish(given).then(String, (e) => e.message), spec);

/** What was transcoded for each stream, by the log. */
const transcodedFor = (streamId) =>
  server
    .log()
    .split('\n')
    .filter((line) => line.includes('Playing an external input'))
    .map((line) => JSON.parse(line))
    .find((entry) => entry.streamId === streamId).transcoded;

const childrenOf = (pid) =>
  readdirSync(`/proc/${pid}/task`).flatMap(
    (task) => readFileSync(`/proc/${pid}/task/${task}/children`, 'utf8').match(/\d+/g) ?? [],
  );
const ffmpegs = () => childrenOf(server.pid).flatMap(childrenOf);
const streamsOf = (page) => page.evaluate(() => window.app.room.remoteStreams.size());

test('a browser plays files, RTSP, RTMP and SRT, and carries on when the camera drops', async () => {
  const [h264, vp9, rtmp, srt] = await Promise.all([
    openRoom('h264', 'H264_AND_OPUS'),
    openRoom('vp9', 'VP9_AND_OPUS'),
    startRtmp(listed('b-frames.mp4'), 19_350),
    startSrt(listed('b-frames.mp4'), 19_351, PASSWORD),
    repeatClip(listed('camera.mkv'), listed('long.mov'), 40),
    repeatClip(listed('vp9.webm'), listed('long.webm'), 80),
  ]);
  const ids = await Promise.all([
    publish(h264.owner, { url: `rtsp://admin:${PASSWORD}@${camera.address}/main` }),
    publish(h264.owner, { url: rtmp }),
    publish(h264.owner, { url: `file://${listed('long.mov')}` }),
    publish(vp9.owner, { url: srt }),
    publish(vp9.owner, { url: listed('long.webm') }),
  ]);
  const allPlay = ({ viewer }, count) =>
    Promise.all([waitForDecoding(viewer, count), waitForSound(viewer, count)]);
  await Promise.all([allPlay(h264, 3), allPlay(vp9, 2)]);
  const both = ['audio', 'video'];
  expect(ids.map(transcodedFor)).toEqual([['audio'], both, ['audio'], both, []]);

  const ssrcs = async () => (await rtcStats(h264.viewer, 'inbound-rtp')).map(({ ssrc }) => ssrc);
  const before = await ssrcs();
  const [first] = camera.viewers;
  camera.drop();
  await waitFor('a new connection', () => camera.viewers.size > 0 && !camera.viewers.has(first));
  await allPlay(h264, 3);
  expect(await ssrcs()).toEqual(before);
  expect(await failures(h264.viewer)).toEqual([]);
  expect(server.log()).not.toContain(PASSWORD);

  await Promise.all(ids.slice(0, 3).map((id) => unpublish(h264.owner, id)));
  await vp9.owner.evaluate(() => window.app.room.disconnect());
  await waitFor('every FFmpeg to end', (saw) => saw(ffmpegs()).length === 0);
  await Promise.all([h264, vp9].flatMap(Object.values).map((page) => page.close()));
});

test('a browser plays a recording, whose stream ends with it', async () => {
  const { owner, viewer } = await openRoom('recorded');
  const live = await publish(owner);
  const recording = await owner.evaluate(
    (id) => window.app.room.startRecording(window.app.published.get(id)),
    live,
  );
  await waitFor('three seconds of the call', async (saw) => {
    const video = (await rtcStats(viewer, 'inbound-rtp')).find(({ kind }) => kind === 'video');
    return saw(video?.framesDecoded) > 30;
  });
  await owner.evaluate((id) => window.app.room.stopRecording(id), recording);
  await unpublish(owner, live);
  await waitFor('the call to end', async () => (await streamsOf(viewer)) === 0);

  // A busy machine may take longer to subscribe than so short a recording lasts.
  const file = path.join(server.dataDir, 'recordings', `${recording}.mkv`);
  const whole = readFileSync(file);
  writeFileSync(file, readFileSync(await repeatClip(file, path.join(root, 'long.mkv'), 40)));
  const repeated = await publish(owner, { recording });
  await Promise.all([waitForDecoding(viewer, 1), waitForSound(viewer, 1)]);
  await unpublish(owner, repeated);

  writeFileSync(file, whole);
  await publish(owner, { recording });
  await waitFor('the end of the recording', () => ffmpegs().length === 0);
  await waitFor('its stream to go', async () => (await streamsOf(viewer)) === 0);
  expect(await failures(owner)).toEqual([]);
  await Promise.all([owner.close(), viewer.close()]);
});

test('what is outside the list is never reached, by a URL, a redirect, a playlist or a link', async () => {
  const unlisted = await listen(undefined, '127.0.0.2');
  const redirecting = await listenForRtsp(() => ({
    status: '302 Moved Temporarily',
    headers: [`Location: rtsp://${unlisted.address}/main`],
  }));
  const secret = await repeatClip(listed('b-frames.mp4'), path.join(root, 'secret.ts'), 1);
  symlinkSync(secret, listed('link.ts'));
  writeFileSync(listed('list.mp4'), 'ffconcat version 1.0\nfile link.ts\n');
  const segment = `#EXTINF:4,\n${secret}\n#EXT-X-ENDLIST\n`;
  writeFileSync(listed('list.m3u8'), `#EXTM3U\n#EXT-X-TARGETDURATION:4\n${segment}`);

  const page = await joinRoom({ server, site, browser, room: 'refusals' });
  const reasons = {
    [`rtsp://admin:${PASSWORD}@${unlisted.address}/main`]: /not listed in erizo.inputHosts/,
    [`rtmp://${unlisted.address}/live/show`]: /not listed in erizo.inputHosts/,
    [`rtsp://${redirecting.address}/main`]: /redirects/,
    [`rtsp://nobody:${PASSWORD}@${camera.address}/main`]: /refused the credentials/,
    [secret]: /not in a folder of erizo.inputFolders/,
    [listed('link.ts')]: /links outside/,
    [listed('list.mp4')]: /format is not allowed/,
    [listed('list.m3u8')]: /format is not allowed|cannot read the media/,
  };
  for (const [url, reason] of Object.entries(reasons)) {
    const refusal = await refusalOf(page, { url });
    expect(refusal, url).toMatch(reason);
    expect(refusal).not.toContain(PASSWORD);
  }
  expect(redirecting.sockets).toHaveLength(1);
  expect(unlisted.sockets).toEqual([]);
  expect(server.log()).not.toContain(PASSWORD);
  await waitFor('every FFmpeg to end', (saw) => saw(ffmpegs()).length === 0);
});
