/** `erizo import`: copies a `mongoexport` of Licode's services and rooms into the data folder. */
import { readFile } from 'node:fs/promises';
import type { Config } from '../config/config.js';
import { readLicodeRecords } from '../nuve/import/licode-records.js';
import { readExport, type ExportedRecord } from '../nuve/import/mongoexport.js';
import { SUPERSERVICE_NAME } from '../nuve/services.js';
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

/** Returns the lines to print. It opens the database only once every record has been checked. */
export async function importFiles(config: Config, files: string[]): Promise<string[]> {
  const records = [];
  for (const file of files) records.push(await recordsIn(file));
  const { services, rooms, orphans } = readLicodeRecords(records.flat());
  if (services.length === 0) {
    const message = 'Found no services. Export that collection too: it says whose each room is.';
    throw new ErizoError('not-found', message);
  }
  const store = await openStore(config.dataDir);
  await store.putAll(services, rooms).finally(() => store.close());

  const totals = `${counted(services.length, 'service')} and ${counted(rooms.length, 'room')}`;
  const lines = [`Imported ${totals} into ${databaseFileIn(config.dataDir)}.`];
  if (orphans > 0) lines.push(`Left out ${counted(orphans, 'room')} that no service lists.`);
  const former = services.find(({ name }) => name === SUPERSERVICE_NAME);
  if (former && !services.some(({ id }) => id === config.superservice?.id)) {
    lines.push(
      `To keep ${former.id} as the superservice, set nuve.superserviceID and nuve.superserviceKey.`,
    );
  }
  return lines;
}
