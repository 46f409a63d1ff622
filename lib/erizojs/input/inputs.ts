import path from 'node:path';
import type { Logger } from '../../logging/logger.js';
import type { ErizoJsApi } from '../../protocol/erizojs.js';
import { ErizoError, toErrorInfo } from '../../protocol/errors.js';
import type { FfmpegSettings } from '../../protocol/ffmpeg.js';
import { recordingFileName, type InputSource } from '../../protocol/recording.js';
import type { Params, Result } from '../../rpc/api.js';
import { capabilitiesFor } from '../capabilities.js';
import type { Engine } from '../engine.js';
import type { FfmpegRunner } from '../ffmpeg/runner.js';
import type { Source, SourceEnd } from '../source.js';
import { fileOrigin } from './file-origin.js';
import { HostList } from './host-list.js';
import { Input } from './input.js';
import { liveOrigin } from './live-origin.js';
import type { Origin } from './origin.js';
import { parseInputUrl } from './url.js';

type Request = Params<ErizoJsApi, 'open-input'>;

export interface InputsOptions {
  engine: Engine;
  ffmpeg: FfmpegRunner;
  settings: FfmpegSettings;
  log: Logger;
  /** Called once for every source that `open` was given. */
  onEnded: (source: Source, ended: SourceEnd) => void;
}

/** The external inputs of one ErizoJS. */
export class Inputs {
  readonly #options: InputsOptions;
  readonly #hosts: HostList;
  /** Each with what fails its request, if that is still unanswered. */
  readonly #open = new Map<Input, (reason: unknown) => void>();

  constructor(options: InputsOptions) {
    this.#options = options;
    this.#hosts = new HostList(options.settings.inputHosts);
  }

  /** Throws at once for a bad or unlisted URL. Resolves when the source is ready. */
  open(source: Source, request: Request): Promise<Result<ErizoJsApi, 'open-input'>> {
    const { engine, ffmpeg } = this.#options;
    const { clientId, streamId, kinds, codecs } = request;
    const origin = this.#originOf(request.source);
    ffmpeg.requireAvailable();
    const log = this.#options.log.child({ clientId, streamId, origin: origin.label });
    return new Promise((resolve, reject) => {
      const input: Input = new Input({
        ...{ clientId, source, origin, engine, ffmpeg, log },
        room: capabilitiesFor(kinds, codecs),
        onStarted(tracks) {
          const has = (wanted: string) => tracks.some(({ kind }) => kind === wanted);
          resolve({ audio: has('audio'), video: has('video'), mediaId: input.id });
        },
        onEnded: (error) => {
          if (error !== undefined && source.isReady) {
            log.warn({ reason: toErrorInfo(error).message }, 'An external input failed');
          }
          this.#close(input, error);
        },
      });
      this.#open.set(input, reject);
      input.start();
    });
  }

  onFeed(nativeId: number, flowing: boolean): void {
    for (const input of this.#open.keys()) if (input.nativeId === nativeId) input.onFeed(flowing);
  }

  closeWhere(matches: (input: Input) => boolean): void {
    for (const input of this.#open.keys()) if (matches(input)) this.#close(input);
  }

  #originOf(given: InputSource): Origin {
    const { recordingFolder, inputFolders } = this.#options.settings;
    if ('recording' in given) {
      const file = path.join(recordingFolder, recordingFileName(given.recording, 1));
      return fileOrigin([recordingFolder], file);
    }
    const url = parseInputUrl(given.url);
    return 'file' in url ? fileOrigin(inputFolders, url.file) : liveOrigin(this.#hosts, url);
  }

  #close(input: Input, error?: unknown): void {
    const reject = this.#open.get(input);
    this.#open.delete(input);
    reject?.(error ?? new ErizoError('closed', 'The input ended before it had sent any media'));
    const { source, clientId, id: mediaId } = input;
    const failure = error === undefined ? {} : { error: toErrorInfo(error) };
    input.close();
    this.#options.onEnded(source, { clientId, mediaId, ...failure });
  }
}
