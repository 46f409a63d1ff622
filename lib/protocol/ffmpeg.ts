/** What ErizoJS is told about recording and external input. It is not public. */
import * as v from 'valibot';

export const FfmpegSettings = v.object({
  /** A file, or a command on the PATH. */
  path: v.string(),
  maxProcesses: v.number(),
  /** Absolute. It may not exist yet. */
  recordingFolder: v.string(),
  /** Each a host name, an IP address or a subnet, as `erizo.inputHosts` has them. */
  inputHosts: v.array(v.string()),
  /** Absolute. */
  inputFolders: v.array(v.string()),
});
export type FfmpegSettings = v.InferOutput<typeof FfmpegSettings>;
