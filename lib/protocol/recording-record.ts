/** What is known of a recording: the controller writes it, Nuve keeps it, applications read it. */
import * as v from 'valibot';
import { ErrorInfo } from './errors.js';
import { RecordingId } from './recording.js';
import { Id, integer } from './schema.js';
import { StreamId } from './signalling.js';

/** How often a controller saves each of its open recordings, to show that it still runs. */
export const RECORDING_RENEWAL_MS = 10_000;

/** One file of a recording. It goes on in the next after each interruption of its stream. */
export const RecordingPart = v.object({ recordingId: RecordingId, part: integer(1, 10_000) });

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

export const RecordingFile = v.object({
  part: v.number(),
  path: v.string(),
  /** Both are absent while it is written, and after a crash. */
  durationMs: v.optional(v.number()),
  bytes: v.optional(v.number()),
  /** What cut it short. */
  error: v.optional(ErrorInfo),
});
export type RecordingFile = v.InferOutput<typeof RecordingFile>;

export const RecordingInfo = v.object({
  id: RecordingId,
  streamId: StreamId,
  state: v.picklist(['recording', 'interrupted', 'finished']),
  /** In ISO 8601. */
  startedAt: v.string(),
  files: v.array(RecordingFile),
  /** Why it finished early. */
  error: v.optional(ErrorInfo),
});
export type RecordingInfo = v.InferOutput<typeof RecordingInfo>;

export const RecordingRecord = v.object({
  info: RecordingInfo,
  roomId: Id,
  roomName: v.string(),
  serviceId: v.optional(Id),
  /** The client that started it, if one did. */
  clientId: v.optional(Id),
  /** The highest part that may have a file. It is saved before that file is made. */
  lastPart: v.number(),
  /** The one run of a controller that may save it. */
  holder: Id,
});
export type RecordingRecord = v.InferOutput<typeof RecordingRecord>;

/** Which open recordings a controller takes over. */
export const RecordingClaim = v.union([
  v.object({ roomId: Id, streamId: StreamId }),
  v.object({ roomId: Id, recordingId: RecordingId }),
  /** Some of those that nobody has saved for so long that their streams will not be back. */
  v.literal('abandoned'),
]);
export type RecordingClaim = v.InferOutput<typeof RecordingClaim>;
