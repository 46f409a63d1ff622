import { ErizoError } from '../protocol/errors.js';
import type { Engine } from './engine.js';
import { Source } from './source.js';

interface SourcesOptions {
  engine: Engine;
  /** Its subscribers cannot go on, though the stream does. */
  onEvicted: (source: Source) => void;
  onEnded: (source: Source) => void;
}

/** The streams that one ErizoJS has, by id. */
export class Sources {
  readonly #options: SourcesOptions;
  readonly #sources = new Map<number, Source>();

  constructor(options: SourcesOptions) {
    this.#options = options;
  }

  create(streamId: number): Source {
    const { engine, onEvicted } = this.#options;
    if (this.#sources.has(streamId)) {
      throw new ErizoError('conflict', `Stream ${String(streamId)} is already published`);
    }
    const source: Source = new Source(engine, streamId, () => {
      onEvicted(source);
    });
    this.#sources.set(streamId, source);
    return source;
  }

  find(streamId: number): Source | undefined {
    return this.#sources.get(streamId);
  }

  require(streamId: number): Source {
    const source = this.find(streamId);
    if (!source) throw noSuchStream(streamId);
    return source;
  }

  requireReady(streamId: number): Source {
    const source = this.require(streamId);
    if (!source.isReady) throw noSuchStream(streamId);
    return source;
  }

  end(source: Source): void {
    source.stop();
    this.#sources.delete(source.streamId);
    this.#options.onEnded(source);
  }
}

export function noSuchStream(streamId: number): ErizoError {
  return new ErizoError('not-found', `Stream ${String(streamId)} does not exist`);
}
