import * as v from 'valibot';
import { ErrorInfo } from './errors.js';
import { integer, text } from './schema.js';

export const RecordingId = integer(1, Number.MAX_SAFE_INTEGER);

/** What the server opens for an external input. */
export const InputSource = v.union(
  [
    v.strictObject({ url: v.pipe(text(2048), v.minLength(1)) }),
    v.strictObject({ recording: RecordingId }),
  ],
  'Expected either a url of at most 2048 characters or the id of a recording',
);
export type InputSource = v.InferOutput<typeof InputSource>;

/** One file of a recording. It goes on in the next after each interruption of its stream. */
export const RecordingPart = v.object({ recordingId: RecordingId, part: integer(1, 10_000) });

/** The name of a part's file, in the recording folder. */
export const recordingFileName = (recordingId: number, part: number) =>
  `${String(recordingId)}${part > 1 ? `-${String(part)}` : ''}.mkv`;

export const EndedPart = v.object({
  ...RecordingPart.entries,
  /** Its absolute path. */
  file: v.string(),
  durationMs: v.number(),
  bytes: v.number(),
  /** Absent if it was stopped, or ended with its stream. */
  error: v.optional(ErrorInfo),
});
export type EndedPart = v.InferOutput<typeof EndedPart>;
