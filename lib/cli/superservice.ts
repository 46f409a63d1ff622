/** The superservice's id and key, as the data folder holds them. */
import { randomBytes } from 'node:crypto';
import path from 'node:path';
import * as v from 'valibot';
import { newId } from '../nuve/token.js';
import { ErizoError } from '../protocol/errors.js';
import type { Credentials } from '../protocol/nuve.js';
import { Id } from '../protocol/schema.js';
import { createOnce, readIfPresent } from './data-folder.js';

const VERSION = 1;

const Newer = v.object({ version: v.pipe(v.number(), v.gtValue(VERSION)) });
const Stored = v.object({
  version: v.literal(VERSION),
  id: Id,
  key: v.pipe(v.string(), v.minLength(16)),
});

export const superserviceFileIn = (dataDir: string) => path.join(dataDir, 'superservice.json');

export function newCredentials(): Credentials {
  return { id: newId(), key: randomBytes(32).toString('hex') };
}

export async function readSuperservice(dataDir: string): Promise<Credentials | undefined> {
  const file = superserviceFileIn(dataDir);
  const text = await readIfPresent(file);
  if (text === undefined) return undefined;
  const stored = parseQuietly(text);
  if (v.is(Stored, stored)) return { id: stored.id, key: stored.key };
  throw new ErizoError(
    'conflict',
    v.is(Newer, stored)
      ? `${file} is from a newer erizo-one (format ${String(stored.version)}). Upgrade this one.`
      : `${file} is damaged. Restore it, or delete it and give your application the new key.`,
  );
}

export async function ensureSuperservice(dataDir: string): Promise<Credentials> {
  const existing = await readSuperservice(dataDir);
  if (existing) return existing;
  const file = superserviceFileIn(dataDir);
  await createOnce(file, `${JSON.stringify({ version: VERSION, ...newCredentials() }, null, 2)}\n`);
  // Another first start may have won, and then its key is the one.
  const winner = await readSuperservice(dataDir);
  if (!winner) throw new ErizoError('conflict', `${file} is a link to a file that does not exist`);
  return winner;
}

/** The parser's own error would quote the key. */
function parseQuietly(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
