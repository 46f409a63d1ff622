/** The server's recordings, and its external inputs, as a client names them. */
import * as v from 'valibot';
import { ErizoError } from '../protocol/errors.js';
import { InputSource, RecordingId } from '../protocol/recording.js';
import { check } from '../protocol/schema.js';
import type { Session } from './session.js';
import { stateOf, type ErizoStream } from './stream.js';

/** An id that has been through a form or an address is text. */
const asId = (id: unknown) => (typeof id === 'string' && /^\d+$/.test(id) ? Number(id) : id);

export async function startRecording(session: Session, stream: ErizoStream): Promise<number> {
  const state = stateOf(stream);
  if (session.room.p2p || !(state.audio || state.video)) {
    throw new ErizoError('bad-request', 'Stream can not be recorded');
  }
  if (state.local) await session.flows.whenReady(stream);
  const { id: streamId } = state;
  if (typeof streamId !== 'number') throw new ErizoError('bad-request', 'Stream not published');
  return (await session.server.controller.request('start-recording', { streamId })).recordingId;
}

export async function stopRecording({ server }: Session, id: unknown): Promise<true> {
  const recordingId = asId(id);
  if (!v.is(RecordingId, recordingId)) {
    throw new ErizoError('not-found', 'This stream is not being recorded');
  }
  await server.controller.request('stop-recording', { recordingId });
  return true;
}

/** What the server is to open for a stream, if anything. */
export function sourceOf(stream: ErizoStream): InputSource | undefined {
  if (!stream.isExternal()) return undefined;
  const { url, recording } = stream;
  const source = url === undefined ? { recording: asId(recording) } : { url };
  return check(InputSource, source, 'Invalid Stream');
}
