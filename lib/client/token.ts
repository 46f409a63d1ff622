import * as v from 'valibot';
import { ErizoError } from '../protocol/errors.js';
import { signallingUrlAt } from '../protocol/signalling.js';

const TokenAddress = v.object({
  host: v.pipe(v.string(), v.regex(/^[\w.:[\]-]+$/)),
  secure: v.optional(v.boolean()),
});

/** A token is base64 of JSON that names its controller, so the page's own origin plays no part. */
export function signallingUrl(token: string): string {
  try {
    return signallingUrlAt(v.parse(TokenAddress, JSON.parse(atob(token))));
  } catch (cause) {
    const message = 'Invalid token: expected the text that creating a token returned';
    throw new ErizoError('unauthorized', message, { cause });
  }
}
