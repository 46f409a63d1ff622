/** What every store holds at most, and how it says so. */
import { ErizoError } from '../protocol/errors.js';

/** All but `services` are for each service, so that one cannot crowd out another. */
export const LIMITS = {
  services: 10_000,
  rooms: 100_000,
  /** A list of rooms is made in memory. Licode kept a service's rooms in one document of 16 MiB. */
  roomBytes: 32 * 1024 * 1024,
  tokens: 100_000,
  nonces: 500_000,
  evictions: 100_000,
  recordings: 100_000,
};
export type Limits = typeof LIMITS;

const ofService = (rows: string) => (most: string) => `A service can have at most ${most} ${rows}`;

const MESSAGES: Record<keyof Limits, (most: string) => string> = {
  services: (most) => `A server holds at most ${most} services`,
  rooms: ofService('rooms'),
  roomBytes: (most) => `A service's rooms can have at most ${most} bytes of options`,
  tokens: ofService('unused tokens'),
  nonces: ofService('recent signatures'),
  evictions: ofService('recent evictions'),
  recordings: ofService('unfinished recordings'),
};

export function overLimit(limits: Limits, name: keyof Limits): ErizoError {
  return new ErizoError('limit', MESSAGES[name](String(limits[name])));
}
