/** `erizo token`: signs a token with the superservice's key. It needs no running server. */
import { InvalidArgumentError } from 'commander';
import * as v from 'valibot';
import type { Config } from '../config/config.js';
import { writeSignedToken } from '../nuve/signed-token.js';
import { newId } from '../nuve/token.js';
import { ErizoError } from '../protocol/errors.js';
import { Name, TOKEN_LIFETIME_MS } from '../protocol/nuve.js';
import { check } from '../protocol/schema.js';
import { Addresses } from './addresses.js';
import { ensureSuperservice, findSuperservice } from './superservice.js';

const DAY_MS = 86_400_000;
const UNIT_MS: Record<string, number> = { '': 1000, s: 1000, m: 60_000, h: 3_600_000, d: DAY_MS };
const REUSABLE_LIFETIME_MS = 365 * DAY_MS;
const MAX_LIFETIME_DAYS = 36_500;

const TokenFlags = v.object({
  '--room': Name,
  '--role': Name,
  '--username': Name,
  '--reusable': v.optional(v.boolean(), false),
  '--ttl': v.optional(v.number()),
});

/** To milliseconds. */
export function parseLifetime(text: string): number {
  const [, count, unit = ''] = /^(\d+)([smhd]?)$/.exec(text) ?? [];
  const lifetime = Number(count) * (UNIT_MS[unit] ?? 0);
  if (lifetime > 0 && lifetime <= MAX_LIFETIME_DAYS * DAY_MS) return lifetime;
  throw new InvalidArgumentError(
    `Expected a time such as 90s, 15m, 12h or 180d, up to ${String(MAX_LIFETIME_DAYS)}d.`,
  );
}

export function parseName(text: string): string {
  if (v.is(Name, text) && !/\p{Cc}/u.test(text)) return text;
  throw new InvalidArgumentError('Expected 1 to 256 printable characters.');
}

export async function makeToken(config: Config, flags: unknown): Promise<string> {
  const asked = check(TokenFlags, flags, 'Invalid flag');
  const { '--role': role, '--reusable': reusable } = asked;
  const { 'erizoController.roles': roles, 'erizoController.listen_port': port } = config.settings;
  if (!Object.hasOwn(roles, role)) {
    const known = Object.keys(roles).join(', ');
    throw new ErizoError('bad-request', `No role is called ${JSON.stringify(role)}. Use ${known}.`);
  }
  const key = await signingKeyOf(config);
  const issuedAt = Date.now();
  const lifetime = asked['--ttl'] ?? (reusable ? REUSABLE_LIFETIME_MS : TOKEN_LIFETIME_MS);
  const claims = {
    tokenId: newId(),
    ...new Addresses(config).describe(port).tokenAddress,
    room: asked['--room'],
    username: asked['--username'],
    role,
    reusable,
    issuedAt,
    expiresAt: issuedAt + lifetime,
  };
  return writeSignedToken(claims, key);
}

async function signingKeyOf(config: Config): Promise<string> {
  const { dataDir } = config;
  const found = await findSuperservice(config);
  if (found) return found.key;
  // A demo writes no key, and takes up this one.
  const { key } = await ensureSuperservice(dataDir);
  process.stderr.write(`Made a key in ${dataDir}. The server must have that as its --data-dir.\n`);
  return key;
}
