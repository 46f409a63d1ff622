/** The tables of a cluster's store: one bucket each. */
import type { Service } from '../../protocol/nuve.js';
import type { Limits } from '../limits.js';
import type { Eviction, Nonce, RoomRecord, StoredRecording, TokenRecord } from '../store.js';
import { Bucket, type BucketOptions } from './bucket.js';
import type { Path } from './rows.js';
import { Table, type TableRules } from './table.js';

const ownerOf = ({ serviceId }: { serviceId?: string }) => serviceId;
const expiryOf = ({ expiresAt }: { expiresAt: number }) => expiresAt;
const isFinished = ({ info }: StoredRecording) => info.state === 'finished';

/** The rooms that `findOrAddRoom` takes for the same. A service has one test room, by any name. */
export const namesakesOf = ({ serviceId, name, isTest }: Omit<RoomRecord, 'id'>): Path => [
  'service',
  serviceId,
  isTest ? undefined : name,
];

const SERVICES: TableRules<Service> = {
  ownerOf: () => undefined,
  weigh: () => ({ services: 1 }),
  listsOf: () => [[]],
};

const ROOMS: TableRules<RoomRecord> = {
  ownerOf,
  weigh: ({ p2p, data, mediaConfiguration }) => ({
    rooms: 1,
    roomBytes: Buffer.byteLength(JSON.stringify({ p2p, data, mediaConfiguration })),
  }),
  listsOf: (room) => [namesakesOf(room)],
};

const TOKENS: TableRules<TokenRecord> = { ownerOf, expiryOf, weigh: () => ({ tokens: 1 }) };
const NONCES: TableRules<Nonce> = { ownerOf, expiryOf, weigh: () => ({ nonces: 1 }) };
const EVICTIONS: TableRules<Eviction> = { ownerOf, expiryOf, weigh: () => ({ evictions: 1 }) };

const RECORDINGS: TableRules<StoredRecording> = {
  ownerOf,
  weigh: () => ({ recordings: 1 }),
  listsOf: (recording) => [
    ['service', recording.serviceId],
    ['room', recording.roomId],
    ...(isFinished(recording) ? [] : [['open', recording.roomId]]),
  ],
  isExpendable: isFinished,
};

export type Tables = Awaited<ReturnType<typeof openTables>>;

export async function openTables(clusterName: string, limits: Limits, options: BucketOptions) {
  async function open<Value>(name: string, rules: TableRules<Value>) {
    const table = new Table(await Bucket.open(`${clusterName}_${name}`, options), rules, limits);
    await table.start();
    return table;
  }
  return {
    services: await open('services', SERVICES),
    rooms: await open('rooms', ROOMS),
    tokens: await open('tokens', TOKENS),
    nonces: await open('nonces', NONCES),
    evictions: await open('evictions', EVICTIONS),
    recordings: await open('recordings', RECORDINGS),
  };
}
