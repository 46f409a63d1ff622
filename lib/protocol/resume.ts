import * as v from 'valibot';
import { integer, word } from './schema.js';

/** The close code of a socket that its client gives up in order to resume on another. */
export const CLOSE_TO_RESUME = 4000;
/** What WebSockets report when the connection broke, and no close frame came. */
export const CLOSED_ABRUPTLY = 1006;

const Count = integer(0, Number.MAX_SAFE_INTEGER);
const Key = word(64);

/** The frames that carry a session across sockets. They are not counted as its messages. */
const LinkFrame = v.union([
  v.object({ ack: Count }),
  v.object({ resumable: Key }),
  v.object({ resume: v.object({ key: Key, received: Count }) }),
  v.object({ resumed: Count }),
]);
export type LinkFrame = v.InferOutput<typeof LinkFrame>;

const MAX_FRAME_LENGTH = 256;
const FRAME_START = /^\s*\{\s*"(?:ack|resumable|resume|resumed)"/;

export const writeLinkFrame = (frame: LinkFrame) => JSON.stringify(frame);

/** Anything else, a malformed frame too, is a message of the session. */
export function readLinkFrame(json: string): LinkFrame | undefined {
  if (json.length > MAX_FRAME_LENGTH || !FRAME_START.test(json)) return undefined;
  try {
    return v.parse(LinkFrame, JSON.parse(json));
  } catch {
    return undefined;
  }
}
