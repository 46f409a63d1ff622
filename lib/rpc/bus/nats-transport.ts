import { jetstream, jetstreamManager } from '@nats-io/jetstream';
import { Kvm, type KV } from '@nats-io/kv';
import type { Msg, NatsConnection } from '@nats-io/transport-node';
import type { BusSettings } from '../../protocol/cluster.js';
import { ErizoError, messageOf } from '../../protocol/errors.js';
import type { Transport } from './transport.js';

/** Of subjects, messages and leases. Nodes of different versions do not see each other. */
const VERSION = 'v1';
const LEASE_TIMEOUT_MS = 2000;
/** A new bucket's replicas first hold an election. */
const CREATE_TIMEOUT_MS = 5000;
/** Only a newcomer reads the bucket, so this just clears away the leases of the dead. */
const STORED_LEASE_MS = 6000;
const DEFAULT_MAX_PAYLOAD = 1024 * 1024;

/** Messages as core NATS subjects, and leases in a key-value bucket. */
export class NatsTransport implements Transport {
  isConnected = true;
  readonly #connection: NatsConnection;
  readonly #cluster: BusSettings;
  readonly #bucketName: string;
  readonly #reconnectListeners: (() => void)[] = [];
  #bucket: KV | undefined;

  constructor(connection: NatsConnection, cluster: BusSettings) {
    this.#connection = connection;
    this.#cluster = cluster;
    this.#bucketName = `${cluster.name}-leases-${VERSION}`;
    void this.#follow();
  }

  get maxMessageBytes(): number {
    return this.#connection.info?.max_payload ?? DEFAULT_MAX_PAYLOAD;
  }

  publish(subject: string, data: Uint8Array): void {
    if (!this.#connection.isClosed()) this.#connection.publish(this.#inFull(subject), data);
  }

  subscribe(subject: string, onMessage: (data: Uint8Array) => void): () => void {
    return this.#listen(this.#inFull(subject), ({ data }) => {
      onMessage(data);
    });
  }

  onReconnect(listener: () => void): void {
    this.#reconnectListeners.push(listener);
  }

  async renewLease(nodeId: string, lease: string): Promise<void> {
    await this.#withBucket((bucket) => bucket.put(nodeId, lease));
  }

  dropLease(nodeId: string): Promise<void> {
    return this.#withBucket((bucket) => bucket.delete(nodeId));
  }

  listLeases(): Promise<string[]> {
    return this.#withBucket(async (bucket) => {
      // Listing by a consumer could wait for ever for a lease that has just run out.
      const { streams } = await jetstreamManager(this.#connection, { checkAPI: false });
      const filter = { subjects_filter: `${this.#leasePrefix}*` };
      const { state } = await streams.info(`KV_${this.#bucketName}`, filter);
      const keys = Object.keys(state.subjects ?? {}).map((it) =>
        it.slice(this.#leasePrefix.length),
      );
      const entries = await Promise.all(keys.map((key) => bucket.get(key)));
      return entries.flatMap((entry) => (entry?.operation === 'PUT' ? entry.string() : []));
    });
  }

  /** Hears the writes themselves: a bucket's watcher takes many seconds to recover from an outage. */
  watchLeases(listener: (nodeId: string, lease: string) => void): () => void {
    const prefix = this.#leasePrefix;
    return this.#listen(`${prefix}*`, (message) => {
      listener(message.subject.slice(prefix.length), message.string());
    });
  }

  get #leasePrefix(): string {
    return `$KV.${this.#bucketName}.`;
  }

  #inFull(subject: string): string {
    return `${this.#cluster.name}.${VERSION}.${subject}`;
  }

  #listen(subject: string, onMessage: (message: Msg) => void): () => void {
    if (this.#connection.isClosed()) return () => undefined;
    const subscription = this.#connection.subscribe(subject, {
      callback(error, message) {
        if (!error) onMessage(message);
      },
    });
    return () => {
      subscription.unsubscribe();
    };
  }

  async #withBucket<Value>(use: (bucket: KV) => Promise<Value>): Promise<Value> {
    if (!this.isConnected) throw new ErizoError('unavailable', "The cluster's bus is down");
    try {
      return await use((this.#bucket ??= await this.#openBucket()));
    } catch (error) {
      this.#bucket = undefined; // the server may have come back without it
      const message = `Cannot use the bucket ${this.#bucketName} on the bus: ${messageOf(error)}`;
      throw new ErizoError('unavailable', message);
    }
  }

  async #openBucket(): Promise<KV> {
    const within = (timeout: number) => new Kvm(jetstream(this.#connection, { timeout }));
    const options = { ttl: STORED_LEASE_MS, replicas: this.#cluster.replicas };
    await within(CREATE_TIMEOUT_MS).create(this.#bucketName, options);
    return within(LEASE_TIMEOUT_MS).open(this.#bucketName);
  }

  async #follow(): Promise<void> {
    for await (const { type } of this.#connection.status()) {
      if (type === 'disconnect' || type === 'close') this.isConnected = false;
      if (type !== 'reconnect') continue;
      this.isConnected = true;
      for (const listener of this.#reconnectListeners) listener();
    }
  }
}
