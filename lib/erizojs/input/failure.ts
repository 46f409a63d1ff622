import { ErizoError, type ErrorCode } from '../../protocol/errors.js';
import type { FfmpegExit } from '../ffmpeg/process.js';

export const REDIRECTED = /Status 3\d\d: Redirecting/;

const CAUSES: [RegExp, ErrorCode, string][] = [
  [/^Cannot confine/m, 'unavailable', 'RTSP input needs seccomp, on x86-64 or ARM64'],
  [REDIRECTED, 'unauthorized', 'The source redirects to another URL, which is not followed'],
  [
    /401 Unauth|403 Forbid|Incorrect username|No credentials/i,
    'unauthorized',
    'The source refused the credentials',
  ],
  [/404 Not Found|Server error/, 'not-found', 'The source has no such stream'],
  [/Connection (refused|timed out|to .* failed)/, 'unavailable', 'The source cannot be reached'],
  [/Protocol not found/, 'unavailable', "The server's FFmpeg lacks this protocol"],
  [/Unknown encoder/, 'unavailable', "The server's FFmpeg has no encoder for the room's codec"],
  [/exceeds specified max pixel count/, 'limit', 'The picture is larger than 8192×4320'],
  [/not on whitelist/, 'bad-request', 'The format is not allowed: a playlist never is'],
  [/Invalid data found|Decoder .*not found/, 'bad-request', 'FFmpeg cannot read the media'],
];

/** In fixed words, because FFmpeg's own repeat the URL with its password. */
export function explainFailure({ code, signal, stderr }: FfmpegExit): ErizoError {
  const known = CAUSES.find(([pattern]) => pattern.test(stderr));
  if (known) return new ErizoError(known[1], known[2]);
  return new ErizoError('unavailable', `FFmpeg failed (${signal ?? `exit code ${String(code)}`})`);
}
