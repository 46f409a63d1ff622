import { spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import { ErizoError } from '../../protocol/errors.js';
import type { FfmpegSettings } from '../../protocol/ffmpeg.js';
import { locate } from './locate.js';
import { FfmpegProcess } from './process.js';

export interface RunOptions {
  /** A descriptor of this process, which the caller still has to close. */
  stdin?: number | Socket;
  stdout?: 'pipe';
  /** Likewise. FFmpeg has them as 3, 4 and so on. */
  descriptors?: number[];
  /** All that it gets besides the PATH: this process's own has secrets, and may name a proxy. */
  env?: Record<string, string>;
  /**
   * What the kernel sends it when this process ends. `CONT` is for one that finishes a file at the
   * end of its stdin. `TERM` would not do: it comes once for each thread, and FFmpeg then gives up.
   */
  orphanSignal?: 'KILL' | 'CONT';
  /** A command that is given FFmpeg's own as its arguments, and replaces itself with it. */
  launcher?: string[];
}

/** Starts the FFmpeg processes of one ErizoJS, and limits their number. */
export class FfmpegRunner {
  readonly #settings: Pick<FfmpegSettings, 'path' | 'maxProcesses'>;
  #running = 0;

  constructor(settings: Pick<FfmpegSettings, 'path' | 'maxProcesses'>) {
    this.#settings = settings;
  }

  /** Throws what `run` would, for a caller that has something to prepare first. */
  requireAvailable(): void {
    this.#program();
  }

  /** Throws `unavailable` without FFmpeg, and `limit` when too many run. No shell is involved. */
  run(args: string[], options: RunOptions = {}): FfmpegProcess {
    const {
      stdin = 'ignore',
      stdout = 'ignore',
      descriptors = [],
      orphanSignal = 'KILL',
    } = options;
    const [program, ...leading] = [...(options.launcher ?? []), this.#program()];
    const all = [...leading, '-hide_banner', '-nostdin', '-nostats', ...args];
    // Node cannot set a child's parent-death signal. Without util-linux, FFmpeg is left to notice
    // that its sockets have closed.
    const setpriv = locate('setpriv');
    const child = spawn(
      setpriv ?? program,
      setpriv ? ['--pdeathsig', orphanSignal, '--', program, ...all] : all,
      {
        stdio: [stdin, stdout, 'pipe', ...descriptors],
        env: { PATH: process.env.PATH, ...options.env },
        // Out of reach of Ctrl-C, which is the server's to handle.
        detached: true,
      },
    );
    const started = new FfmpegProcess(child);
    this.#running += 1;
    void started.exited.then(() => (this.#running -= 1));
    return started;
  }

  #program(): string {
    const { path, maxProcesses } = this.#settings;
    const program = locate(path);
    if (program === undefined) {
      throw new ErizoError(
        'unavailable',
        'Recording and external input need FFmpeg, which the server lacks. Install it (on Debian or Ubuntu: sudo apt-get install ffmpeg), or set erizo.ffmpegPath',
      );
    }
    if (this.#running >= maxProcesses) {
      const message = `A media process runs at most ${String(maxProcesses)} recordings and external inputs (erizo.maxFfmpegProcesses)`;
      throw new ErizoError('limit', message);
    }
    return program;
  }
}
