import { isIP } from 'node:net';
import { availableParallelism } from 'node:os';
import * as v from 'valibot';
import { check } from '../protocol/schema.js';
import { DEFAULT_ROLES, type Roles } from './roles.js';

const MAX_WORKERS = 256;

function wholeNumber(min: number, max: number) {
  const expected = `Expected a whole number from ${String(min)} to ${String(max)}`;
  return v.pipe(
    v.union([v.number(), v.pipe(v.string(), v.digits(expected), v.transform(Number))], expected),
    v.check((value) => Number.isInteger(value) && value >= min && value <= max, expected),
  );
}

/** Each setting accepts its own type or, as flags give it, text. */
export const SETTINGS = {
  demo: v.optional(v.boolean(), false),
  host: v.optional(v.pipe(v.string(), v.nonEmpty('Expected an address or a name')), '127.0.0.1'),
  port: v.optional(wholeNumber(0, 0xffff), 3001),
  mediaPort: v.optional(wholeNumber(0, 0xffff), 40_000),
  publicIp: v.optional(
    v.pipe(
      v.string(),
      v.check(
        (address) => isIP(address) !== 0 && !/%|^[0.:]+$/.test(address),
        'Expected an IPv4 or IPv6 address that clients can reach',
      ),
    ),
  ),
  workers: v.optional(wholeNumber(1, MAX_WORKERS), Math.min(availableParallelism(), MAX_WORKERS)),
  logLevel: v.optional(v.picklist(['debug', 'info', 'warn', 'error', 'silent']), 'info'),
};

const Settings = v.object(SETTINGS);

export interface Config extends v.InferOutput<typeof Settings> {
  roles: Roles;
}

/** Checks the given settings and fills in the rest. */
export function resolveConfig(settings: v.InferInput<typeof Settings> = {}): Config {
  return { ...check(Settings, settings, 'Invalid setting'), roles: DEFAULT_ROLES };
}
