import { ErizoError } from '../protocol/errors.js';
import { isSameSecret, sign } from './token.js';

const MAX_CLOCK_GAP_MS = 5 * 60_000;
const MAX_REMEMBERED = 500_000;

export interface Caller {
  serviceId: string;
  scheme: 'basic' | 'mauth';
  /** What an MAuth header signed, if it had both. */
  user?: { username: string; role: string };
}

/** `refusal` is for the operator's log, and quotes nothing of the header. */
export type Verdict = Caller | { refusal: string };

export type KeyOf = (serviceId: string) => Promise<string | undefined>;

const WRONG_KEY = { refusal: 'Unknown service or wrong key' };

/** Checks the Authorization header of Nuve's routes: Licode's MAuth, or HTTP Basic. */
export class Authenticator {
  readonly #keyOf: KeyOf;
  readonly #capacity: number;
  /** Accepted signatures in order of arrival, each with the last time at which it is fresh. */
  readonly #seen = new Map<string, number>();

  constructor(keyOf: KeyOf, capacity = MAX_REMEMBERED) {
    this.#keyOf = keyOf;
    this.#capacity = capacity;
  }

  async check(header = ''): Promise<Verdict> {
    const [, scheme = '', rest = ''] = /^(\w+) +(.*)$/.exec(header) ?? [];
    switch (scheme.toLowerCase()) {
      case 'basic':
        return this.#checkBasic(rest);
      case 'mauth':
        return this.#checkMAuth(rest);
      default:
        return { refusal: 'No MAuth or Basic Authorization header' };
    }
  }

  async #checkBasic(encoded: string): Promise<Verdict> {
    const [serviceId = '', ...keyParts] = Buffer.from(encoded, 'base64').toString().split(':');
    const key = await this.#keyOf(serviceId);
    const isGenuine = key !== undefined && isSameSecret(keyParts.join(':'), key);
    return isGenuine ? { serviceId, scheme: 'basic' } : WRONG_KEY;
  }

  async #checkMAuth(text: string): Promise<Verdict> {
    const fields = parseMAuth(text);
    if (!fields) return { refusal: 'Malformed MAuth header' };
    const { serviceId, timestamp, cnonce, signature, user } = fields;
    const key = await this.#keyOf(serviceId);
    if (key === undefined) return WRONG_KEY;

    // All clients sign UTF-8, but Node's send the header as Latin-1 and others as UTF-8.
    const readings = user
      ? [user, { username: asUtf8(user.username), role: asUtf8(user.role) }]
      : [undefined];
    const index = readings.findIndex((reading) => {
      const signed = [timestamp, cnonce, ...(reading ? [reading.username, reading.role] : [])];
      return isSameSecret(signature, sign(signed.join(','), key));
    });
    if (index < 0) return WRONG_KEY;
    if (Math.abs(Date.now() - Number(timestamp)) > MAX_CLOCK_GAP_MS) {
      return { refusal: "The MAuth timestamp is over five minutes from this server's clock" };
    }
    if (!this.#remember(`${serviceId},${signature}`, Number(timestamp) + MAX_CLOCK_GAP_MS)) {
      return { refusal: 'The MAuth header has been used before' };
    }
    return { serviceId, scheme: 'mauth', user: readings[index] };
  }

  /** False for a repeat. Forgetting a fresh signature would allow one, so a full table refuses. */
  #remember(signature: string, freshUntil: number): boolean {
    for (const [old, until] of this.#seen) {
      if (until >= Date.now()) break;
      this.#seen.delete(old);
    }
    if (this.#seen.has(signature)) return false;
    if (this.#seen.size >= this.#capacity) {
      throw new ErizoError(
        'limit',
        `Over ${String(this.#capacity)} MAuth requests in five minutes`,
      );
    }
    this.#seen.set(signature, freshUntil);
    return true;
  }
}

const asUtf8 = (latin1: string) => Buffer.from(latin1, 'latin1').toString();

/** Values are not quoted, so a comma ends one only where another field follows. */
function parseMAuth(text: string) {
  const fields = new Map<string, string>();
  for (const field of text.split(/,(?=mauth_\w+=|realm=)/)) {
    const [name = '', ...value] = field.split('=');
    // A user name such as "a,mauth_role=presenter" shows as a second role.
    if (fields.has(name)) return undefined;
    fields.set(name, value.join('='));
  }
  const get = (name: string) => fields.get(`mauth_${name}`) ?? '';
  const [timestamp, cnonce] = [get('timestamp'), get('cnonce')];
  const [username, role] = [get('username'), get('role')];
  // Only the name may hold a comma, or one signed text could be split in two ways.
  if (!/^\d+$/.test(timestamp) || !/^[^,]+$/.test(cnonce) || role.includes(',')) return undefined;
  if (get('signature_method') !== 'HMAC_SHA1') return undefined;
  const user = username && role ? { username, role } : undefined;
  return { serviceId: get('serviceid'), signature: get('signature'), timestamp, cnonce, user };
}
