import { setTimeout as pause } from 'node:timers/promises';
import { JetStreamApiCodes, JetStreamApiError, type JetStreamManager } from '@nats-io/jetstream';
import { Kvm, type KV } from '@nats-io/kv';
import { ErizoError, messageOf } from '../../protocol/errors.js';
import type { StoreOptions } from '../store.js';

const FORMAT = 1;
const FORMAT_KEY = 'format';
const CREATION_ATTEMPTS = 4;
const CREATION_PAUSE_MS = 100;

const OUTDATED: number[] = [
  JetStreamApiCodes.StreamWrongLastSequence,
  JetStreamApiCodes.StreamWrongLastSequenceUnknown,
];
/** "Sequence not found" and "message deletion failed", which the library has no names for. */
const ALREADY_GONE = [10_043, 10_057];

const hasCode = (error: unknown, codes: number[]) =>
  error instanceof JetStreamApiError && codes.includes(error.code);

export interface BucketOptions extends Pick<StoreOptions, 'onFault'> {
  manager: JetStreamManager;
  replicas: number;
  serverVersion: string | undefined;
  /** Why no request should be sent now, if there is a reason. */
  problem: () => string | undefined;
}

export interface Entry<Value> {
  /** Undefined if the key has none. */
  value: Value | undefined;
  /** It grows with each write to the bucket, and is 0 for a key that is not there. */
  revision: number;
}

/** A JetStream key-value bucket of JSON, written only by compare-and-set. */
export class Bucket {
  readonly #name: string;
  readonly #stream: string;
  readonly #kv: KV;
  readonly #options: BucketOptions;
  #isRecreating = false;

  private constructor(name: string, kv: KV, options: BucketOptions) {
    this.#name = name;
    this.#stream = `KV_${name}`;
    this.#kv = kv;
    this.#options = options;
  }

  /** Makes it if it is not there. */
  static async open(name: string, options: BucketOptions): Promise<Bucket> {
    requireSoundReplicas(options.replicas, options.serverVersion);
    const kv = await create(name, options);
    const bucket = new Bucket(name, kv, options);
    // One that was there already has a number of its own.
    requireSoundReplicas(
      (await bucket.#attempt(() => kv.status())).replicas,
      options.serverVersion,
    );
    await bucket.#requireFormat();
    return bucket;
  }

  get<Value>(key: string): Promise<Entry<Value>> {
    return this.#attempt(async () => {
      const entry = await this.#kv.get(key);
      const value = entry?.value.length ? entry.json<Value>() : undefined;
      return { value, revision: entry?.revision ?? 0 };
    });
  }

  /** Returns the new revision, or undefined if the key is no longer at `revision`. */
  set(key: string, value: unknown, revision: number): Promise<number | undefined> {
    const text = value === undefined ? '' : JSON.stringify(value);
    return this.#attempt(() => this.#kv.put(key, text, { previousSeq: revision }), OUTDATED);
  }

  /** Drops a key if it is still at `revision`. The library's own deletion leaves a marker for good. */
  async drop(revision: number): Promise<void> {
    const { streams } = this.#options.manager;
    await this.#attempt(() => streams.deleteMessage(this.#stream, revision, false), ALREADY_GONE);
  }

  /** Those that begin with `prefix` and a dot. */
  keys(prefix: string): Promise<string[]> {
    const root = `$KV.${this.#name}.`;
    return this.#attempt(async () => {
      const request = { subjects_filter: `${root}${prefix}.>` };
      const { state } = await this.#options.manager.streams.info(this.#stream, request);
      return Object.keys(state.subjects ?? {}).map((subject) => subject.slice(root.length));
    });
  }

  async #requireFormat(): Promise<void> {
    await this.set(FORMAT_KEY, FORMAT, 0);
    const { value: format } = await this.get<number>(FORMAT_KEY);
    if (format === FORMAT) return;
    const message = `The bucket ${this.#name} is from a newer erizo-one (format ${String(format)}). Upgrade this one.`;
    throw new ErizoError('conflict', message);
  }

  #attempt<Result>(request: () => Promise<Result>): Promise<Result>;
  #attempt<Result>(request: () => Promise<Result>, expected: number[]): Promise<Result | undefined>;
  async #attempt<Result>(request: () => Promise<Result>, expected: number[] = []) {
    const problem = this.#options.problem();
    if (problem !== undefined) throw new ErizoError('unavailable', problem);
    try {
      return await request();
    } catch (cause) {
      if (hasCode(cause, expected)) return undefined;
      if (hasCode(cause, [JetStreamApiCodes.StreamNotFound])) this.#recreate();
      const message = `The cluster's store cannot be read or written (${messageOf(cause)})`;
      const error = new ErizoError('unavailable', message, { cause });
      this.#options.onFault?.(error);
      throw error;
    }
  }

  /** A bus that lost its disk must not need every node restarted. */
  #recreate(): void {
    if (this.#isRecreating) return;
    this.#isRecreating = true;
    void create(this.#name, this.#options)
      .then(() => this.#requireFormat())
      .catch((error: unknown) => this.#options.onFault?.(error))
      .finally(() => (this.#isRecreating = false));
  }
}

/** Older servers check a write's condition before they replicate it, so racing writes all pass. */
export function requireSoundReplicas(replicas: number, serverVersion = ''): void {
  if (replicas === 1 || !/^(1\.|2\.\d\.)/.test(serverVersion)) return;
  const message =
    `nats-server ${serverVersion} could admit several clients with one token from a bucket of ` +
    `${String(replicas)} replicas. Use 2.10 or later, or set cluster.replicas to 1.`;
  throw new ErizoError('conflict', message);
}

/** Of two nodes that make a bucket at once, the server may refuse one. */
async function create(name: string, { manager, replicas }: BucketOptions): Promise<KV> {
  for (let attempt = 1; ; attempt++) {
    try {
      // A direct read may come from a replica that is behind.
      return await new Kvm(manager.jetstream()).create(name, { replicas, allow_direct: false });
    } catch (cause) {
      if (attempt < CREATION_ATTEMPTS) await pause(CREATION_PAUSE_MS);
      else {
        const message =
          `Cannot open the bucket ${name} (${messageOf(cause)}). The bus needs JetStream ` +
          '(nats-server -js), and at least as many servers as cluster.replicas.';
        throw new ErizoError('unavailable', message, { cause });
      }
    }
  }
}
