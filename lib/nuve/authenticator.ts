import { isSameSecret } from '../protocol/secret.js';
import type { Services } from './services.js';
import type { Store } from './store.js';
import { sign } from './token.js';

const MAX_CLOCK_GAP_MS = 5 * 60_000;
/** In milliseconds this is 1973, and in seconds 5138. */
const MAX_TIMESTAMP_IN_SECONDS = 1e11;

export interface Caller {
  serviceId: string;
  scheme: 'basic' | 'mauth';
  /** What an MAuth header signed, if it had both. */
  user?: { username: string; role: string };
}

/** `refusal` is for the operator's log, and quotes nothing of the header. */
export type Verdict = Caller | { refusal: string };

const WRONG_KEY = { refusal: 'Unknown service or wrong key' };

/** Checks the Authorization header of Nuve's routes: Licode's MAuth, or HTTP Basic. */
export class Authenticator {
  readonly #services: Services;
  readonly #store: Store;

  constructor(services: Services, store: Store) {
    this.#services = services;
    this.#store = store;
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
    const key = (await this.#services.find(serviceId))?.key;
    const isGenuine = key !== undefined && isSameSecret(keyParts.join(':'), key);
    return isGenuine ? { serviceId, scheme: 'basic' } : WRONG_KEY;
  }

  async #checkMAuth(text: string): Promise<Verdict> {
    const fields = parseMAuth(text);
    if (!fields) return { refusal: 'Malformed MAuth header' };
    const { serviceId, timestamp, cnonce, signature, user } = fields;
    const key = (await this.#services.find(serviceId))?.key;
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
    // Some iOS clients count seconds, which Licode never noticed.
    const time = Number(timestamp) * (Number(timestamp) < MAX_TIMESTAMP_IN_SECONDS ? 1000 : 1);
    if (Math.abs(Date.now() - time) > MAX_CLOCK_GAP_MS) {
      return { refusal: "The MAuth timestamp is over five minutes from this server's clock" };
    }
    // Stored, so that neither a restart nor a second server accepts it again.
    const expiresAt = time + MAX_CLOCK_GAP_MS + 1;
    if (!(await this.#store.addNonce({ serviceId, value: `mauth ${signature}`, expiresAt }))) {
      return { refusal: 'The MAuth header has been used before' };
    }
    return { serviceId, scheme: 'mauth', user: readings[index] };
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
