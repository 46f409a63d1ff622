/** `erizo import`: copies in a `mongoexport` of Licode's, or a single server's store. */
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import type { Config } from '../config/config.js';
import { createLogger } from '../logging/logger.js';
import { copyStore } from '../nuve/import/copy-store.js';
import { readLicodeRecords } from '../nuve/import/licode-records.js';
import { readExport, type ExportedRecord } from '../nuve/import/mongoexport.js';
import { SUPERSERVICE_NAME } from '../nuve/services.js';
import { SqliteStore } from '../nuve/sqlite/sqlite-store.js';
import type { Store } from '../nuve/store.js';
import { ErizoError, messageOf } from '../protocol/errors.js';
import { databaseFileIn, openStore } from './store.js';

const counted = (count: number, noun: string) =>
  `${String(count)} ${noun}${count === 1 ? '' : 's'}`;

async function recordsIn(file: string): Promise<ExportedRecord[]> {
  let text;
  try {
    const bytes = await readFile(file);
    // PowerShell redirects output as UTF-16.
    const encoding = bytes[0] === 0xff && bytes[1] === 0xfe ? 'utf-16le' : 'utf-8';
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch (cause) {
    throw new ErizoError('not-found', `Cannot read ${file}: ${messageOf(cause)}`, { cause });
  }
  return readExport(file, text);
}

/** Runs `work` on the store that `start` would use. */
async function withStore<Result>(
  { cluster, dataDir }: Config,
  work: (store: Store) => Promise<Result>,
) {
  if (!cluster) {
    const store = await openStore(dataDir);
    return work(store).finally(() => store.close());
  }
  const { connectNats } = await import('../rpc/bus/nats-connection.js');
  const { NatsStore } = await import('../nuve/nats/nats-store.js');
  const connection = await connectNats(cluster, createLogger('erizo', 'silent'));
  return NatsStore.open(connection, cluster)
    .then(work)
    .finally(() => connection.close());
}

const nameOfStore = ({ cluster, dataDir }: Config) =>
  cluster ? `the cluster ${cluster.name}` : databaseFileIn(dataDir);

/** Returns the lines to print. */
export async function importDataFolder(config: Config): Promise<string[]> {
  const file = databaseFileIn(config.dataDir);
  if (!existsSync(file)) {
    throw new ErizoError('not-found', `There is no ${file}. Name its folder with --data-dir.`);
  }
  const source = new SqliteStore(file);
  const { services, owners, rooms, recordings } = await withStore(config, (target) =>
    copyStore(source, target),
  ).finally(() => source.close());

  const totals = `${counted(services.length, 'service')}, ${counted(rooms.length, 'room')} and ${counted(recordings.length, 'recording')}`;
  const known = new Set([config.superservice?.id, ...services.map(({ id }) => id)]);
  return [
    `Imported ${totals} into ${nameOfStore(config)}.`,
    ...owners
      .filter((id) => !known.has(id))
      .map(
        (id) =>
          `To reach the superservice's rooms, give every node ERIZO_SUPERSERVICE_ID=${id} and its key.`,
      ),
  ];
}

/** Returns the lines to print. It opens the database only once every record has been checked. */
export async function importFiles(config: Config, files: string[]): Promise<string[]> {
  const records = [];
  for (const file of files) records.push(await recordsIn(file));
  const { services, rooms, orphans } = readLicodeRecords(records.flat());
  if (services.length === 0) {
    const message = 'Found no services. Export that collection too: it says whose each room is.';
    throw new ErizoError('not-found', message);
  }
  await withStore(config, (store) => store.putAll(services, rooms));

  const totals = `${counted(services.length, 'service')} and ${counted(rooms.length, 'room')}`;
  const lines = [`Imported ${totals} into ${nameOfStore(config)}.`];
  if (orphans > 0) lines.push(`Left out ${counted(orphans, 'room')} that no service lists.`);
  const former = services.find(({ name }) => name === SUPERSERVICE_NAME);
  if (former && !services.some(({ id }) => id === config.superservice?.id)) {
    lines.push(
      `To keep ${former.id} as the superservice, set nuve.superserviceID and nuve.superserviceKey.`,
    );
  }
  return lines;
}
