import { mkdir, open, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { ErizoJsApi } from '../protocol/erizojs.js';
import { ErizoError } from '../protocol/errors.js';
import { recordingFileName } from '../protocol/recording.js';
import type { Params } from '../rpc/api.js';
import type { Tell } from './media.js';
import { Recording, type RecordingTools } from './recording.js';
import type { Source } from './source.js';

interface RecordingsOptions extends RecordingTools {
  folder: string;
  /** Throws unless the stream can be subscribed to. */
  sourceOf: (streamId: number) => Source;
  tell: Tell;
}

/** The recordings of one ErizoJS, and their files. */
export class Recordings {
  readonly #options: RecordingsOptions;
  /** By recording id, from the request on: a stop can come while the file is being created. */
  readonly #latest = new Map<number, Promise<Recording | undefined>>();
  readonly #running = new Set<Recording>();

  constructor(options: RecordingsOptions) {
    this.#options = options;
  }

  async start(params: Params<ErizoJsApi, 'start-recording'>): Promise<{ file: string }> {
    const { streamId, recordingId, part } = params;
    const file = join(this.#options.folder, recordingFileName(recordingId, part));
    const starting = this.#begin(streamId, file);
    const entry = starting.catch(() => undefined);
    this.#latest.set(recordingId, entry);
    void entry.then(async (recording) => {
      if (recording) {
        const outcome = await recording.ended;
        this.#running.delete(recording);
        this.#options.tell('recording-ended', { recordingId, part, file, ...outcome });
      }
      if (this.#latest.get(recordingId) === entry) this.#latest.delete(recordingId);
    });
    await starting;
    return { file };
  }

  /** Resolves after `recording-ended` has been sent. */
  async stop(recordingId: number): Promise<void> {
    const recording = await this.#latest.get(recordingId);
    recording?.stop();
    await recording?.ended;
  }

  onSourceEnded(source: Source): void {
    for (const recording of this.#running) if (recording.source === source) recording.stop();
  }

  onStalled(nativeId: number): void {
    for (const recording of this.#running) if (recording.nativeId === nativeId) recording.abandon();
  }

  async #begin(streamId: number, path: string): Promise<Recording> {
    const { ffmpeg, sourceOf } = this.#options;
    sourceOf(streamId);
    ffmpeg.requireAvailable();
    const handle = await this.#create(path);
    try {
      // The stream may have gone meanwhile.
      const recording = new Recording(this.#options, sourceOf(streamId), { path, handle });
      this.#running.add(recording);
      return recording;
    } catch (error) {
      await Promise.allSettled([handle.close(), rm(path)]);
      throw error;
    }
  }

  async #create(path: string) {
    const { folder, log } = this.#options;
    try {
      await mkdir(folder, { recursive: true, mode: 0o750 });
      return await open(path, 'wx', 0o640);
    } catch (cause) {
      log.warn({ err: cause, file: path }, 'Could not create a recording');
      const { code = 'unknown', syscall } = cause as NodeJS.ErrnoException;
      if (code === 'EEXIST' && syscall === 'open') {
        throw new ErizoError('conflict', "The recording's file exists already");
      }
      const message = `The server cannot create a file in erizoController.recording_path (${code})`;
      throw new ErizoError('unavailable', message);
    }
  }
}
