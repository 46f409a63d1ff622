import type { MediaKind } from '../../protocol/media.js';
import type { FfmpegProcess } from '../ffmpeg/process.js';
import { explainFailure } from './failure.js';

const MAX_LINE_CHARACTERS = 1024;
const TRACK_LINE = /^ {2,4}Stream #0:\d+\S*: (Audio|Video): (.*)/;

/** FFmpeg's names for the first track of each kind. `V` leaves out cover pictures. */
export const FIRST_TRACK = { audio: '0:a:0', video: '0:V:0' };

export interface Contents {
  /** As FFmpeg describes the first track of each kind: "opus, 48000 Hz, stereo, fltp". */
  audio?: string;
  video?: string;
  /** A newcomer would wait too long for a picture. Not known of a live source. */
  hasRareKeyframes?: boolean;
}

/** Output options that take these tracks as they are, where they exist. */
export function copyOf(kinds: MediaKind[]): string[] {
  return [...kinds.flatMap((kind) => ['-map', `${FIRST_TRACK[kind]}?`]), '-c', 'copy'];
}

/** Waits for FFmpeg to describe its input. */
export function contentsOf(ffmpeg: FfmpegProcess): Promise<Contents> {
  return new Promise((resolve, reject) => {
    let contents: Contents | undefined;
    let partial = '';
    ffmpeg.onStderr((text) => {
      const lines = (partial + text).split('\n');
      partial = (lines.pop() ?? '').slice(0, MAX_LINE_CHARACTERS);
      for (const line of lines) {
        if (line.startsWith('Input #0')) contents ??= {};
        if (!contents) continue;
        if (/^(Output #0|Stream mapping:)/.test(line)) resolve({ ...contents });
        const [, kind, description] = TRACK_LINE.exec(line) ?? [];
        if (kind === undefined || line.includes('(attached pic)')) continue;
        contents[kind === 'Audio' ? 'audio' : 'video'] ??= description;
      }
    });
    void ffmpeg.exited.then((exit) => {
      if (contents) resolve(contents);
      else reject(explainFailure(exit));
    });
  });
}
