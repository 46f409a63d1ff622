import * as v from 'valibot';
import { integer, text } from './schema.js';

export const RecordingId = integer(1, Number.MAX_SAFE_INTEGER);

/** What the server opens for an external input. */
export const InputSource = v.union(
  [v.object({ url: v.pipe(text(2048), v.minLength(1)) }), v.object({ recording: RecordingId })],
  'Expected either a url of at most 2048 characters or the id of a recording',
);
export type InputSource = v.InferOutput<typeof InputSource>;

/** The name of a part's file, in the recording folder. */
export const recordingFileName = (recordingId: number, part: number) =>
  `${String(recordingId)}${part > 1 ? `-${String(part)}` : ''}.mkv`;
