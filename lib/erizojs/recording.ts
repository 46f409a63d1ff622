import { closeSync } from 'node:fs';
import { rm, type FileHandle } from 'node:fs/promises';
import { createInterface } from 'node:readline';
import type { Logger } from '../logging/logger.js';
import type { ErrorInfo } from '../protocol/errors.js';
import type { EndedPart } from '../protocol/recording-record.js';
import type { Engine } from './engine.js';
import type { FfmpegExit, FfmpegProcess } from './ffmpeg/process.js';
import type { FfmpegRunner } from './ffmpeg/runner.js';
import type { Source } from './source.js';

const TOP_LAYER = 2;
/** Under the time that the controller waits for an answer. */
const FINISH_TIMEOUT_MS = 8000;

const ARGUMENTS = [
  ['-loglevel', 'error', '-progress', 'pipe:1'],
  // The first frame tells all there is to know.
  ['-probesize', '32', '-f', 'matroska', '-i', 'pipe:0'],
  ['-map', '0', '-c', 'copy', '-copyts'],
  // What is held back is what a crash loses.
  ['-max_interleave_delta', '400000', '-cluster_time_limit', '250', '-flush_packets', '1'],
  // Unlike `pipe:3`, this can seek, to write the duration and the index.
  ['-f', 'matroska', '-y', 'file:/proc/self/fd/3'],
].flat();

const STALLED: ErrorInfo = {
  code: 'timeout',
  message: 'The recording ended because FFmpeg or the disk did not keep up',
};

export interface RecordingTools {
  engine: Engine;
  ffmpeg: FfmpegRunner;
  log: Logger;
}

/** One file, from its first frame until FFmpeg has gone. */
export class Recording {
  readonly nativeId: number;
  /** It never rejects. */
  readonly ended: Promise<Pick<EndedPart, 'durationMs' | 'bytes' | 'error'>>;
  readonly #tools: RecordingTools;
  readonly #process: FfmpegProcess;
  readonly #startedAt = performance.now();
  #stoppedAt: number | undefined;
  #writtenMs = 0;
  #isStalled = false;
  #deadline: NodeJS.Timeout | undefined;

  /** Unless it throws, it takes over the file. */
  constructor(
    tools: RecordingTools,
    readonly source: Source,
    file: { path: string; handle: FileHandle },
  ) {
    this.#tools = tools;
    const { id, descriptor } = tools.engine.addRecorder(source.nativeId);
    this.nativeId = id;
    try {
      this.#process = tools.ffmpeg.run(ARGUMENTS, {
        stdin: descriptor,
        stdout: 'pipe',
        descriptors: [file.handle.fd],
        orphanSignal: 'CONT',
      });
    } catch (error) {
      tools.engine.removeStream(id);
      throw error;
    } finally {
      closeSync(descriptor);
    }
    source.onDemandMoved(-1, TOP_LAYER);
    this.#followProgress();
    this.ended = this.#process.exited.then((exit) => this.#conclude(exit, file));
  }

  stop(): void {
    if (this.#stoppedAt !== undefined) return;
    this.#stoppedAt = performance.now();
    this.#tools.engine.removeStream(this.nativeId);
    this.source.onDemandMoved(TOP_LAYER, -1);
    this.#deadline = setTimeout(() => {
      this.abandon();
    }, FINISH_TIMEOUT_MS);
  }

  /** Gives up on an FFmpeg that does not read or does not finish. */
  abandon(): void {
    this.#isStalled = true;
    this.#process.kill();
  }

  #followProgress(): void {
    const { stdout } = this.#process;
    if (!stdout) return;
    createInterface(stdout).on('line', (line) => {
      const microseconds = /^out_time_us=(\d+)$/.exec(line)?.[1];
      if (microseconds) this.#writtenMs = Number(microseconds) / 1000;
    });
  }

  async #conclude(exit: FfmpegExit, { path, handle }: { path: string; handle: FileHandle }) {
    const stoppedAt = this.#stoppedAt;
    this.stop();
    clearTimeout(this.#deadline);
    let error = this.#isStalled ? STALLED : failureOf(exit, stoppedAt !== undefined);
    let bytes = 0;
    try {
      bytes = (await handle.stat()).size;
      if (bytes === 0) await rm(path, { force: true });
      // Some file systems tell of a full disk only now.
      await handle.sync();
    } catch (cause) {
      error ??= describeFailure(String(cause));
    }
    await handle.close().catch(() => undefined);
    if (error) this.#tools.log.warn({ file: path, ...exit }, error.message);
    const durationMs = error || !stoppedAt ? this.#writtenMs : stoppedAt - this.#startedAt;
    return { durationMs: Math.round(durationMs), bytes, error };
  }
}

function failureOf({ code, signal, stderr }: FfmpegExit, wasStopped: boolean) {
  // Before version 6, FFmpeg exits with 0 when only the end of the file does not fit.
  const isWhole = wasStopped && code === 0 && !/Error (writing trailer|closing file)/.test(stderr);
  return isWhole ? undefined : describeFailure(`${signal ?? ''} ${stderr}`);
}

/** Clients see it, so FFmpeg's own words stay in the log. */
function describeFailure(evidence: string): ErrorInfo {
  if (/no space left|quota exceeded/i.test(evidence)) {
    return { code: 'limit', message: "The recording ended because the server's disk is full" };
  }
  if (/SIGXFSZ|file too large/i.test(evidence)) {
    return { code: 'limit', message: 'The recording ended because its file can grow no larger' };
  }
  const message = "The recording ended because FFmpeg failed. The server's log has the cause";
  return { code: 'unavailable', message };
}
