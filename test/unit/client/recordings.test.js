import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { Stream } from '../../../lib/client/index.js';
import { fail } from './support/fake-server.js';
import { connectRoom, localStream, settle } from './support/setup.js';

const URL = 'rtsp://camera.example/door';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

describe('a recording', () => {
  test('starts and stops by callback and by promise, also with its id as text', async () => {
    const { room, server, streams } = await connectRoom({ streamCount: 1 });
    const done = vi.fn();
    const outcomes = [room.startRecording(streams[0], done), room.stopRecording('77', done)];
    await settle();
    expect(await Promise.all(outcomes)).toEqual([77, true]);
    expect(done.mock.calls).toEqual([[77], [true]]);
    expect(server.paramsOf('start-recording')).toEqual([{ streamId: streams[0].getID() }]);
    expect(server.paramsOf('stop-recording')).toEqual([{ recordingId: 77 }]);
  });

  test('waits for a publication that is under way, and fails with it', async () => {
    const { room, server } = await connectRoom();
    const done = vi.fn();
    const publishAndRecord = async (stream) => {
      room.publish(stream);
      room.startRecording(stream, done);
      await settle();
    };
    await publishAndRecord(localStream());
    server.overrides.publish = () => fail('limit', 'The room is full');
    await publishAndRecord(localStream());
    expect(done.mock.calls).toEqual([[77], [undefined, 'The room is full']]);
  });

  test("is refused in Licode's words to a role without the right", async () => {
    const { room, server, streams } = await connectRoom({ streamCount: 1 });
    server.overrides['start-recording'] = () => fail('unauthorized', '"viewer" may not record');
    const done = vi.fn();
    const outcome = room.startRecording(streams[0], done);
    await settle();
    expect(done.mock.calls).toEqual([[undefined, 'Unauthorized']]);
    await expect(outcome).rejects.toThrow('"viewer"');
  });

  test('that fails is an event, even if its stream has gone', async () => {
    const { server, streams, eventsOf } = await connectRoom({ streamCount: 1 });
    const [stream] = streams;
    const error = { code: 'unavailable', message: 'The disk is full' };
    const failure = { recordingId: 77, streamId: stream.getID(), error };
    server.peer.notify('recording-failed', failure);
    server.removeStream(failure.streamId);
    server.peer.notify('recording-failed', failure);
    await settle();
    const told = { recordingId: 77, message: error.message };
    expect(eventsOf('recording-failed')).toMatchObject([told, { ...told, stream: undefined }]);
    expect(eventsOf('recording-failed')[0].stream).toBe(stream);
  });
});

describe('an external input', () => {
  async function publish(spec, options) {
    const context = await connectRoom(options);
    const stream = Stream(spec);
    const ended = vi.fn();
    stream.on('stream-ended', ended);
    stream.on('access-accepted', () => context.room.publish(stream));
    stream.init();
    await settle();
    return { ...context, stream, ended, id: stream.getID() };
  }

  test.each([
    [{ url: URL }, { audio: true, video: true, source: { url: URL } }],
    [
      { url: URL, video: true },
      { audio: false, video: true },
    ],
    [
      { url: URL, video: false },
      { audio: true, video: false },
    ],
    [{ url: null, recording: '12' }, { source: { recording: 12 } }],
  ])('%j is published and unpublished with no WebRTC', async (spec, asked) => {
    const { room, server, stream, id, ended } = await publish(spec, { lacksWebRtc: true });
    expect(server.paramsOf('publish')).toMatchObject([asked]);
    expect(room.localStreams.get(id)).toBe(stream);
    expect(room.remoteStreams.get(id).local).toBe(true);
    room.unpublish(stream);
    await settle();
    expect(server.streams.size).toBe(0);
    expect(ended).not.toHaveBeenCalled();
  });

  test('tells of its end, and can be published again', async () => {
    const { room, server, stream, id, ended, eventsOf } = await publish({ recording: 12 });
    server.removeStream(id);
    await settle();
    expect(ended.mock.calls).toMatchObject([[{ msg: 'input' }]]);
    expect([room.localStreams.size(), eventsOf('stream-failed')]).toEqual([0, []]);
    const again = room.publish(stream);
    await settle();
    expect(await again).not.toBe(id);
  });

  test('tells of its failure, and not of an end', async () => {
    const { room, server, id, ended, eventsOf } = await publish({ url: URL });
    const error = { code: 'unavailable', message: 'The source is gone' };
    server.peer.notify('input-failed', { streamId: id, error });
    server.removeStream(id);
    await settle();
    expect(eventsOf('stream-failed')).toMatchObject([{ msg: error.message, origin: 'server' }]);
    expect([room.localStreams.size(), ended.mock.calls]).toEqual([0, []]);
  });

  test('that is slow to open does not hold up a camera', async () => {
    const { room, server } = await connectRoom();
    server.overrides.publish = (params, usual) =>
      params.source ? new Promise(() => undefined) : usual(params);
    const done = vi.fn();
    room.publish(Stream({ url: URL }));
    room.publish(localStream(), done);
    await settle();
    expect(done.mock.calls).toEqual([[expect.any(Number)]]);
  });
});
