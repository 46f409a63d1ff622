/** A room's streams, and the recordings of them. */
import * as v from 'valibot';
import { RoomStreamInfo } from '../../protocol/controller.js';
import { ErizoError } from '../../protocol/errors.js';
import { RecordingInfo } from '../../protocol/recording-record.js';
import { check } from '../../protocol/schema.js';
import { noSuchRecording } from '../recordings.js';
import type { Call, Operation } from './operation.js';
import { NO_ROOM, roomOf, unreachable } from './room-access.js';
import { LooseId, NewRecording } from './schemas.js';

const INVALID_RECORDING = 'Invalid recording';
const NO_RECORDING = noSuchRecording().message;

async function recordingOf(call: Call): Promise<RecordingInfo> {
  const { roomId, serviceId } = (await roomOf(call)).owned;
  const id = v.safeParse(LooseId, call.params.recordingId);
  if (!id.success) throw noSuchRecording();
  const found = await call.nuve.request('get-recording', { recordingId: id.output, serviceId });
  if (found.roomId !== roomId) throw noSuchRecording();
  return found.info;
}

export const RECORDINGS: Operation[] = [
  {
    id: 'getStreams',
    method: 'GET',
    path: '/:roomId/streams',
    summary: "List a room's streams, oldest first",
    reply: v.array(RoomStreamInfo),
    errors: { 404: NO_ROOM },
    async run(call) {
      const { roomId } = await roomOf(call);
      return (await call.controller.request('list-streams', { roomId }).catch(unreachable)).streams;
    },
  },
  {
    id: 'startRecording',
    method: 'POST',
    path: '/:roomId/recordings',
    summary: 'Start to record a stream',
    body: { schema: NewRecording },
    reply: RecordingInfo,
    errors: { 400: INVALID_RECORDING, 404: 'Stream 1 does not exist' },
    async run(call) {
      const { roomId } = await roomOf(call);
      const { streamId } = check(NewRecording, call.body, INVALID_RECORDING);
      return call.controller.request('start-recording', { roomId, streamId }).catch(unreachable);
    },
  },
  {
    id: 'getRecordings',
    method: 'GET',
    path: '/:roomId/recordings',
    summary: "List a room's latest recordings, oldest first",
    reply: v.array(RecordingInfo),
    errors: { 404: NO_ROOM },
    async run(call) {
      return (await call.nuve.request('list-recordings', (await roomOf(call)).owned)).recordings;
    },
  },
  {
    id: 'getRecording',
    method: 'GET',
    path: '/:roomId/recordings/:recordingId',
    summary: 'Read a recording',
    reply: RecordingInfo,
    errors: { 404: NO_RECORDING },
    run: recordingOf,
  },
  {
    id: 'stopRecording',
    method: 'POST',
    path: '/:roomId/recordings/:recordingId/stop',
    summary: 'Stop a recording, unless it has finished, and wait until its file is whole',
    reply: RecordingInfo,
    errors: { 404: NO_RECORDING },
    async run(call) {
      const { roomId } = await roomOf(call);
      const { id: recordingId } = await recordingOf(call);
      try {
        return await call.controller.request('stop-recording', { roomId, recordingId });
      } catch (error) {
        const hasFinished = error instanceof ErizoError && error.code === 'not-found';
        return hasFinished ? recordingOf(call) : unreachable(error);
      }
    },
  },
];
