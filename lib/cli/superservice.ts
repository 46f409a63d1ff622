/** The superservice's id and key, as the data folder holds them. */
import { randomBytes } from 'node:crypto';
import path from 'node:path';
import * as v from 'valibot';
import type { Config } from '../config/config.js';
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

/** A key in one node's data folder would be unknown to the others. */
export function superserviceOfCluster({ superservice }: Config): Credentials {
  if (superservice) return superservice;
  throw new ErizoError(
    'bad-request',
    'Every node of a cluster needs the same superservice. Set ERIZO_SUPERSERVICE_ID and ' +
      'ERIZO_SUPERSERVICE_KEY: to what `erizo key` printed on a single server, or to any id and ' +
      'a key from `openssl rand -hex 32`.',
  );
}

/** The one that `start` would use, if it is there yet. */
export async function findSuperservice(config: Config): Promise<Credentials | undefined> {
  if (config.cluster) return superserviceOfCluster(config);
  return config.superservice ?? readSuperservice(config.dataDir);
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
