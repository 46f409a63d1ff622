/** The server's recordings, and its external inputs, as a client names them. */
import { ErizoError } from '../protocol/errors.js';
import { InputSource } from '../protocol/recording.js';
import { check } from '../protocol/schema.js';
import type { Session } from './session.js';
import { stateOf, type ErizoStream } from './stream.js';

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

export async function stopRecording({ server }: Session, id: number | string): Promise<true> {
  const recordingId = Number(id);
  if (!Number.isSafeInteger(recordingId) || recordingId < 1) {
    throw new ErizoError('not-found', 'This stream is not being recorded');
  }
  await server.controller.request('stop-recording', { recordingId });
  return true;
}

/** What the server is to open for a stream, if anything. */
export function sourceOf(stream: ErizoStream): InputSource | undefined {
  if (!stream.isExternal()) return undefined;
  const { url, recording } = stream;
  const source = url === undefined ? { recording: Number(recording) } : { url };
  return check(InputSource, source, 'Invalid Stream');
}
