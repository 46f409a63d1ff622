import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { contentsOf, copyOf } from './contents.js';
import { openWithin } from './folder-list.js';
import type { Origin } from './origin.js';

/** None of these has FFmpeg open another file, as a playlist would. */
const FORMATS = 'matroska,mov,mpegts,flv,avi,ogg,ivf,wav,mp3,aac,flac';
const SCANNED_SECONDS = 60;
const MAX_KEYFRAME_GAP_SECONDS = 3;

/** A file in one of the folders, played in real time. */
export function fileOrigin(folders: string[], file: string): Origin {
  return {
    label: file,
    isLive: false,
    async open({ signal, run }) {
      const handle = await openWithin(folders, file);
      const close = () => void handle.close().catch(() => undefined);
      if (signal.aborted) close();
      else signal.addEventListener('abort', close);

      const scanned = ['-t', String(SCANNED_SECONDS), ...copyOf(['video'])];
      const scan = run([...readFrom(3), ...scanned, '-f', 'framecrc', 'pipe:1'], {
        stdout: 'pipe',
        descriptors: [handle.fd],
      });
      const [contents, rare] = await Promise.all([
        contentsOf(scan),
        hasRareKeyframes(scan.stdout),
        scan.exited,
      ]);
      return {
        contents: { ...contents, hasRareKeyframes: rare },
        play: (outputs, feed) =>
          run(['-re', ...readFrom(4), ...outputs], { descriptors: [feed, handle.fd] }),
      };
    },
  };
}

/** FFmpeg gets the file that was checked, and never its name. */
function readFrom(descriptor: number): string[] {
  const limits = ['-protocol_whitelist', 'file', '-format_whitelist', FORMATS];
  return [...limits, '-i', `file:/proc/self/fd/${String(descriptor)}`];
}

/** Reads FFmpeg's `framecrc`: a line for each frame, which has flags unless it is a plain keyframe. */
async function hasRareKeyframes(frames: Readable | null): Promise<boolean> {
  let [secondsPerTick, keyframes, keyframeAt, longestGap] = [0, 0, 0, 0];
  for await (const line of frames ? createInterface(frames) : []) {
    const timeBase = /^#tb 0: (\d+)\/(\d+)/.exec(line);
    if (timeBase) secondsPerTick = Number(timeBase[1]) / Number(timeBase[2]);
    if (line.startsWith('#')) continue;
    const time = Number(line.split(',')[1]) * secondsPerTick;
    longestGap = Math.max(longestGap, time - keyframeAt);
    if (/F=0x\w*[02468ACE]\b/i.test(line)) continue;
    keyframes += 1;
    keyframeAt = time;
  }
  return keyframes < 2 || longestGap > MAX_KEYFRAME_GAP_SECONDS;
}
