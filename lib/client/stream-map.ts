import type { ErizoStream } from './stream.js';

/** A live, read-only table of streams by id, with the methods of Licode's. */
export class StreamMap implements Iterable<ErizoStream> {
  readonly #streams: ReadonlyMap<number, ErizoStream>;

  constructor(streams: ReadonlyMap<number, ErizoStream>) {
    this.#streams = streams;
  }

  get(id: number | string): ErizoStream | undefined {
    return this.#streams.get(Number(id));
  }

  has(id: number | string): boolean {
    return this.#streams.has(Number(id));
  }

  keys(): number[] {
    return [...this.#streams.keys()];
  }

  size(): number {
    return this.#streams.size;
  }

  forEach(visit: (stream: ErizoStream, id: number) => void): void {
    for (const [id, stream] of [...this.#streams]) visit(stream, id);
  }

  [Symbol.iterator](): Iterator<ErizoStream> {
    return this.#streams.values();
  }
}
