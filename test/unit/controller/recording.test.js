import { beforeEach, describe, expect, test, vi } from 'vitest';
import { ErizoError } from '../../../lib/protocol/errors.ts';
import { basic, useRest } from '../nuve/support.js';
import { CAMERA, CHAT } from './support/client.js';
import { DISK_FULL, fakeFfmpeg } from './support/fake-ffmpeg.js';
import { World } from './support/world.js';

const ffmpeg = fakeFfmpeg();
const { wrapErizo } = ffmpeg;
const rest = useRest({ wrapErizo });
let world, room, alice, camera;

const join = async (role, into = room, authorization = undefined) =>
  world.connect().join(await rest.token(into, role, role, authorization), true);
const start = async ({ streamId } = camera, client = alice) =>
  (await client.request('start-recording', { streamId })).recordingId;
const stop = (recordingId, client = alice) => client.request('stop-recording', { recordingId });
const read = async (id) => (await rest.call(`GET ${room}/recordings/${id}`)).json();
const reported = ({ roomEvents } = world) =>
  roomEvents.flatMap(({ recording }) => (recording ? [recording.file?.part ?? 'finished'] : []));
const whole = (path, part) => ({ part, path: `/r/${path}.mkv`, durationMs: 5, bytes: 9 });

/** A further server on the same store. */
async function startAnother() {
  const next = await World.start({ wrapErizo, nuve: { store: world.nuveOptions.store } });
  next.controller.start();
  return next;
}

beforeEach(async () => {
  ffmpeg.before = undefined;
  ({ world } = rest);
  room = await rest.addRoom();
  alice = await join('presenter');
  camera = await alice.publish();
  return () => {
    const unexpected = world.errors.filter(({ msg }) => msg !== 'ErizoJS ended');
    expect([...unexpected, ...alice.problems]).toEqual([]);
  };
});

describe('a recording', () => {
  test('is whole and reported when its stop is answered', async () => {
    const id = await start();
    expect(await read(id)).toMatchObject({ state: 'recording', streamId: camera.streamId });
    await stop(id);
    expect(await read(id)).toMatchObject({ state: 'finished', files: [whole(id, 1)] });
    expect(reported()).toEqual([1, 'finished']);
    await expect(stop(id)).rejects.toThrow('This stream is not being recorded');
  });

  test('fails its stop if its ErizoJS does not confirm the file', async () => {
    const id = await start();
    ffmpeg.recordings.get(id).end = () => world.erizos[0].crash();
    await expect(stop(id)).rejects.toThrow('The media process has ended');
  });

  test('needs the right, the room, routed media, and space', async () => {
    const id = await start();
    const viewer = await join('viewer');
    await expect(start(camera, viewer)).rejects.toThrow('may not record');
    await expect(stop(id, viewer)).rejects.toThrow('may not record');
    const stranger = await join('presenter', await rest.addRoom());
    await expect(start(camera, stranger)).rejects.toThrow('does not exist');
    await expect(stop(id, stranger)).rejects.toThrow('not being recorded');
    const chat = { streamId: await alice.announce(CHAT) };
    await expect(start(chat)).rejects.toThrow('Stream can not be recorded');
    await Promise.all([start(), start(), start()]);
    await expect(start()).rejects.toThrow('4 recordings at once');
  });

  test('that cannot start tells its caller why, and is not left open', async () => {
    ffmpeg.refuse('unavailable', 'Install FFmpeg');
    await expect(start()).rejects.toThrow('Install FFmpeg');
    expect(await world.nuveOptions.store.listOpenRecordings()).toEqual([]);
    expect([world.controller.census.totals().recordings, reported()]).toEqual([0, []]);
  });

  test('outlives its starter, and ends with its stream', async () => {
    const bob = await join('presenter');
    const id = await start(camera, bob);
    bob.leave();
    await world.settle();
    expect(world.controller.census.totals().recordings).toBe(1);
    alice.leave();
    await world.settle();
    expect(await read(id)).toMatchObject({ state: 'finished', files: [whole(id, 1)] });
  });

  test('reports a full disk although the store is on it too, and is saved later', async () => {
    world.controller.start();
    const recordingId = await start();
    const update = vi.spyOn(world.nuveOptions.store, 'updateRecording');
    update.mockRejectedValue(new ErizoError('unavailable', 'Full'));
    ffmpeg.recordings.get(recordingId).end(DISK_FULL);
    await world.settle();
    const failure = { recordingId, streamId: camera.streamId, error: DISK_FULL };
    expect([alice.events('recording-failed'), reported()]).toEqual([[failure], [1, 'finished']]);
    update.mockRestore();
    await world.advance(10_000);
    expect(await read(recordingId)).toMatchObject({ state: 'finished', error: DISK_FULL });
  });

  test('goes on in a further file after its ErizoJS has crashed', async () => {
    const id = await start();
    await world.crash();
    expect((await read(id)).state).toBe('interrupted');
    await alice.restore(camera);
    await stop(id);
    const cut = { part: 1, error: { code: 'unavailable' } };
    expect((await read(id)).files).toMatchObject([cut, whole(`${id}-2`, 2)]);
    expect([reported(), alice.events('recording-failed')]).toEqual([[1, 2, 'finished'], []]);
  });

  test('fails if its further file cannot be started', async () => {
    const recordingId = await start();
    await world.crash();
    ffmpeg.refuse(DISK_FULL.code, DISK_FULL.message);
    await alice.restore(camera);
    await world.settle();
    await world.settle();
    expect(alice.events('recording-failed')).toMatchObject([{ recordingId, error: DISK_FULL }]);
  });

  test.each(['clean stop', 'crash'])('goes on after a %s of the server', async (end) => {
    const id = await start();
    if (end === 'clean stop') {
      const closed = world.controller.close();
      alice.leave();
      await closed;
    }
    const next = await startAnother();
    const back = await next.rejoin(alice.joined.ticket);
    await back.restore(camera);
    await stop(id, back);
    const first = end === 'crash' ? { error: { code: 'unavailable' } } : whole(id, 1);
    expect((await read(id)).files).toMatchObject([first, whole(`${id}-2`, 2)]);
    expect([...reported(), ...reported(next)]).toEqual([1, 2, 'finished']);
  });

  test('is given up by a controller from which another has taken it', async () => {
    world.controller.start();
    const id = await start();
    const { recordings: atFirst } = ffmpeg;
    const next = await startAnother();
    await (await next.rejoin(alice.joined.ticket)).restore(camera);
    await next.settle();
    await world.advance(10_000);
    expect([atFirst.size, ffmpeg.recordings.size]).toEqual([0, 1]);
    expect(await read(id)).toMatchObject({ state: 'recording', files: [{}, { part: 2 }] });
  });

  test.each([
    ['finished once its controller is silent', false, ['interrupted', 'finished']],
    ['left alone while its controller runs', true, ['recording', 'recording']],
  ])('is %s', async (_, renews, expected) => {
    if (renews) world.controller.start();
    const id = await start();
    const next = await startAnother();
    const states = [];
    for (const seconds of [40, 160]) {
      for (let passed = 0; passed < seconds; passed += 2) await next.advance(2000);
      states.push((await read(id)).state);
    }
    expect([states, reported(next)]).toEqual([expected, renews ? [] : [1, 'finished']]);
  });

  test('is started, listed and stopped over REST, in its own room only', async () => {
    const [stream] = (await rest.call(`GET ${room}/streams`)).json();
    expect(stream).toMatchObject({ id: camera.streamId, video: true, user: { name: 'presenter' } });
    const post = (streamId) => rest.call(`POST ${room}/recordings`, { streamId });
    const { id } = (await post(String(stream.id))).json();
    const refusals = await Promise.all([
      post('x'),
      post(1),
      rest.call(`GET ${room}/recordings/1e3`),
      rest.call(`POST ${await rest.addRoom()}/recordings/${id}/stop`),
    ]);
    expect(refusals.map(({ statusCode }) => statusCode)).toEqual([400, 404, 404, 404]);
    const stopIt = async () => (await rest.call(`POST ${room}/recordings/${id}/stop`)).json();
    const stopped = await stopIt();
    expect(stopped).toMatchObject({ id, state: 'finished', files: [whole(id, 1)] });
    expect(await stopIt()).toEqual(stopped);
    expect((await rest.call(`GET ${room}/recordings`)).json()).toEqual([stopped]);
  });
});

describe('an external input', () => {
  const source = { url: 'rtsp://user:hidden@camera.test/1' };
  async function open(more, client = alice) {
    const reply = await client.request('publish', { ...CAMERA, source, ...more });
    await world.settle();
    return reply;
  }

  test('is announced with what it has, keeps its URL secret, and ends with its owner', async () => {
    const bob = await join('viewer');
    const { streamId, placement } = await open();
    expect(placement).toBeUndefined();
    expect(bob.events('stream-added')).toMatchObject([{ stream: { id: streamId, audio: false } }]);
    expect(JSON.stringify([bob.received, world.roomEvents, world.logs])).not.toContain('hidden');
    expect(world.controller.census.totals().inputs).toBe(1);
    alice.leave();
    await world.settle();
    expect(bob.events('stream-removed')).toContainEqual({ streamId });
    expect(ffmpeg.inputs.size).toBe(0);
  });

  test('is refused without the right, between peers, or by its ErizoJS', async () => {
    await expect(open({}, await join('viewer'))).rejects.toThrow('may not publish');
    const peer = await join('presenter', await rest.addRoom({ p2p: true }));
    await expect(open({}, peer)).rejects.toThrow('not peer-to-peer');
    ffmpeg.refuse('unauthorized', 'Not listed');
    await expect(open()).rejects.toThrow('Not listed');
    expect(world.controller.census.totals().publications).toBe(1);
  });

  test("plays only its own service's recordings", async () => {
    const played = { source: { recording: await start() } };
    const other = basic('other');
    const stranger = await join('presenter', await rest.addRoom({}, other), other);
    await expect(open(played, stranger)).rejects.toThrow('Recording does not exist');
    const { streamId } = await open(played, await join('presenter', await rest.addRoom()));
    expect([...ffmpeg.inputs]).toMatchObject([[streamId, played]]);
  });

  test('holds up no other request while it opens', async () => {
    let proceed;
    ffmpeg.before = () => new Promise((resolve) => (proceed = resolve));
    const opening = open();
    await alice.publish();
    proceed();
    expect(ffmpeg.inputs.has((await opening).streamId)).toBe(true);
  });

  test('tells its owner why it failed', async () => {
    const { streamId } = await open();
    alice.takeOrder();
    ffmpeg.inputs.get(streamId).end(DISK_FULL);
    await world.settle();
    expect(alice.takeOrder()).toEqual(['input-failed', 'stream-removed']);
  });

  test('is opened again after a crash and after a rejoin, and its recording goes on', async () => {
    const { streamId, proof } = await open();
    const id = await start({ streamId });
    await world.crash();
    await world.settle();
    expect(alice.events('stream-restored')).toEqual([{ streamId }]);
    const back = await world.rejoin(alice.joined.ticket);
    expect(ffmpeg.inputs.size).toBe(0);
    await open({ restore: { streamId, proof } }, back);
    await world.settle();
    expect([...ffmpeg.inputs.keys()]).toEqual([streamId]);
    expect(ffmpeg.recordings.get(id).file).toBe(`/r/${id}-3.mkv`);
  });

  test('fails if three tries do not open it again', async () => {
    const { streamId } = await open();
    ffmpeg.refuse('unavailable', 'No camera');
    await world.crash();
    for (const pause of [1000, 4000]) await world.advance(pause);
    expect(alice.events('input-failed')).toMatchObject([{ error: { message: 'No camera' } }]);
    expect(alice.events('stream-removed')).toEqual([{ streamId }]);
  });
});
