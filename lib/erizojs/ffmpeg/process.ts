import type { ChildProcess } from 'node:child_process';
import type { Readable } from 'node:stream';

const MAX_STDERR_CHARACTERS = 8192;

export interface FfmpegExit {
  /** Null after a signal, and if it could not be started. */
  code: number | null;
  signal: NodeJS.Signals | null;
  /** The end of it. It can hold paths, and a URL's password. */
  stderr: string;
}

/** One running FFmpeg. */
export class FfmpegProcess {
  /** Settles once the process has gone and its output has been read. It never rejects. */
  readonly exited: Promise<FfmpegExit>;
  readonly #child: ChildProcess;
  #stderr = '';

  constructor(child: ChildProcess) {
    this.#child = child;
    const keep = (text: string) => {
      this.#stderr = (this.#stderr + text).slice(-MAX_STDERR_CHARACTERS);
    };
    child.stderr?.setEncoding('utf8').on('data', keep);
    this.exited = new Promise((resolve) => {
      child.on('error', (error) => {
        keep(error.message);
        if (child.pid === undefined) resolve({ code: null, signal: null, stderr: this.#stderr });
      });
      child.on('close', (code, signal) => {
        resolve({ code, signal, stderr: this.#stderr });
      });
    });
  }

  /** Null unless it was asked for. It must be read. */
  get stdout(): Readable | null {
    return this.#child.stdout;
  }

  /** So far. */
  get stderr(): string {
    return this.#stderr;
  }

  onStderr(listener: (text: string) => void): void {
    this.#child.stderr?.on('data', listener);
  }

  /** Ends it at once, with its process group: `erizo.ffmpegPath` may be a script around it. */
  kill(): void {
    const { pid, exitCode, signalCode } = this.#child;
    if (pid !== undefined && exitCode === null && signalCode === null)
      process.kill(-pid, 'SIGKILL');
  }
}
