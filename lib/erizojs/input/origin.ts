import type { MediaKind } from '../../protocol/media.js';
import type { FfmpegProcess } from '../ffmpeg/process.js';
import type { RunOptions } from '../ffmpeg/runner.js';
import type { Contents } from './contents.js';

/** One try at playing. Whatever it starts or opens ends when its signal is aborted. */
export interface Attempt {
  signal: AbortSignal;
  kinds: MediaKind[];
  run: (args: string[], options: RunOptions) => FfmpegProcess;
}

export interface Opened {
  contents: Contents;
  /** Runs FFmpeg with these outputs, and `feed` as its descriptor 3, until the media ends. */
  play: (outputs: string[], feed: number) => FfmpegProcess;
}

/** Where an input's media comes from. */
export interface Origin {
  /** For logs: it holds no secret. */
  label: string;
  /** A live origin is tried again whenever it ends. */
  isLive: boolean;
  open: (attempt: Attempt) => Promise<Opened>;
}
