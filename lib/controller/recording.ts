import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Logger } from '../logging/logger.js';
import { ErizoError, messageOf, toErrorInfo, type ErrorInfo } from '../protocol/errors.js';
import type { NuveApi } from '../protocol/nuve.js';
import type {
  EndedPart,
  RecordingFile,
  RecordingInfo,
  RecordingRecord,
} from '../protocol/recording-record.js';
import type { RoomEvent } from '../protocol/room-events.js';
import type { Remote } from '../rpc/api.js';
import type { MediaPlane } from '../rpc/media-plane.js';
import { SerialQueue } from './serial-queue.js';

const MAX_PARTS = 100;
const SERVER_LOST = { code: 'unavailable', message: 'The server stopped before the file did' };

export interface RecordingOptions {
  nuve: Remote<NuveApi>;
  media: MediaPlane;
  onEvent: (event: RoomEvent) => void;
  onFailed: (record: RecordingRecord, error: ErrorInfo) => void;
  /** Nothing of it is left to write or to save. */
  onDone: (recordingId: number) => void;
  log: Logger;
}

/**
 * One recording, through the files that interruptions cut it into. Its steps run one at a time.
 * None waits for the store to work, since a full disk is what it may have to report.
 */
export class Recording {
  readonly record: RecordingRecord;
  readonly #options: RecordingOptions;
  readonly #steps = new SerialQueue();
  #writing: { erizoId: string; file: RecordingFile } | undefined;
  /** Another controller has taken it over, or its service has been deleted. */
  #isLost = false;

  /** A record from another run may have a file that nobody has reported. */
  constructor(record: RecordingRecord, options: RecordingOptions) {
    this.record = record;
    this.#options = options;
    const file = record.info.files.at(-1);
    if (file && record.info.state === 'recording') this.#complete(file, { error: SERVER_LOST });
  }

  /** A copy. */
  get info(): RecordingInfo {
    return structuredClone(this.record.info);
  }

  get isOpen(): boolean {
    return this.record.info.state !== 'finished' && !this.#isLost;
  }

  /** Stores it and starts its first file. If that fails, only the caller is told. */
  start(erizoId: string): Promise<void> {
    const { nuve, onDone } = this.#options;
    const { info } = this.record;
    return this.#steps.run(async () => {
      try {
        await nuve.request('add-recording', this.record);
        await this.#openFile(erizoId);
      } catch (error) {
        Object.assign(info, { state: 'finished', error: toErrorInfo(error) });
        if (this.record.lastPart === 0) onDone(info.id);
        throw error;
      } finally {
        if (this.record.lastPart > 0) await this.#save();
      }
    });
  }

  /** Goes on in a further file. `isLive` is false once the stream has lost its media again. */
  resume(erizoId: string, isLive: () => boolean): Promise<void> {
    return this.#step(async () => {
      if (!this.isOpen || this.#writing || !isLive()) return;
      try {
        await this.#openFile(erizoId);
      } catch (error) {
        // If a crash was the cause, the room hears of it a moment later.
        await nextTurn();
        if (isLive()) this.#finish(toErrorInfo(error));
      }
    });
  }

  /** Completes the file, and leaves the recording open. */
  pause(): Promise<void> {
    return this.#step(() => this.#closeFile());
  }

  stop(): Promise<void> {
    return this.#step(async () => {
      const file = this.#writing?.file;
      await this.#closeFile();
      this.#finish(file?.error);
    });
  }

  /** Shows that its controller still runs, or tries a failed save again. */
  renew(): void {
    if (this.#steps.length === 0) void this.#step(() => Promise.resolve());
  }

  onPartEnded({ part, durationMs, bytes, error }: EndedPart): void {
    const file = this.#writing?.file;
    if (file?.part !== part) return;
    this.#complete(file, { durationMs, bytes, ...(error && { error }) });
    if (error) this.#finish(error);
    void this.#step(() => Promise.resolve());
  }

  #step(work: () => Promise<void>): Promise<void> {
    return this.#steps.run(async () => {
      await work();
      await this.#save();
    });
  }

  async #openFile(erizoId: string): Promise<void> {
    const { record } = this;
    const { id: recordingId, streamId } = record.info;
    if (record.lastPart >= MAX_PARTS) {
      throw new ErizoError('limit', `A recording can have ${String(MAX_PARTS)} files`);
    }
    const part = ++record.lastPart;
    await this.#save();
    if (this.#isLost) return;
    const erizo = this.#options.media.erizo(erizoId);
    try {
      const started = await erizo.request('start-recording', { streamId, recordingId, part });
      this.#writing = { erizoId, file: { part, path: started.file } };
      record.info.files.push(this.#writing.file);
      record.info.state = 'recording';
    } catch (error) {
      // After a timeout it may yet start.
      erizo.request('stop-recording', { recordingId }).catch(() => undefined);
      throw error;
    }
  }

  async #closeFile(): Promise<void> {
    const writing = this.#writing;
    if (!writing) return;
    let error: ErrorInfo | undefined;
    try {
      const erizo = this.#options.media.erizo(writing.erizoId);
      await erizo.request('stop-recording', { recordingId: this.record.info.id });
    } catch (problem) {
      error = toErrorInfo(problem);
    }
    // A process that is well has reported the file by now.
    if (this.#writing) this.#complete(writing.file, { error });
  }

  #complete(file: RecordingFile, outcome: Partial<RecordingFile>): void {
    Object.assign(file, outcome);
    this.#writing = undefined;
    this.record.info.state = 'interrupted';
    this.#report('recording-file-completed', { ...file });
  }

  #finish(error?: ErrorInfo): void {
    if (!this.isOpen) return;
    Object.assign(this.record.info, { state: 'finished' }, error && { error });
    if (error) this.#options.onFailed(this.record, error);
    this.#report('recording-finished');
  }

  #report(type: RoomEvent['type'], file?: RecordingFile): void {
    const { roomId, roomName, serviceId } = this.record;
    const { id, streamId, startedAt, files, error } = this.info;
    const outcome = file ? { file } : { files, error };
    const recording = { id, streamId, startedAt, ...outcome };
    this.#options.onEvent({ type, roomId, roomName, serviceId, recording });
  }

  async #save(): Promise<void> {
    const { nuve, onDone, log } = this.#options;
    const record = structuredClone(this.record);
    const recordingId = record.info.id;
    try {
      this.#isLost ||= !(await nuve.request('save-recording', record)).isHeld;
    } catch (error) {
      log.warn({ recordingId, reason: messageOf(error) }, 'Could not save a recording');
      return;
    }
    if (this.#isLost) await this.#closeFile();
    if (this.#isLost || record.info.state === 'finished') onDone(recordingId);
  }
}
