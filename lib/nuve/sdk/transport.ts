import { createHmac, randomBytes } from 'node:crypto';

const DEFAULT_TIMEOUT_MS = 10_000;
/** What would end the header, or read as another of its fields. */
const BREAKS_HEADER = /\p{Cc}|,(mauth_\w+|realm)=/u;
/** In a URL these lead to another route, escaped or not: `users/..` is the room. */
const DOT_SEGMENT = /^\.{0,2}$/;

export class NuveError extends Error {
  override readonly name = 'NuveError';
  /** The HTTP status, or 0 if no reply came. */
  readonly status: number;
  /** The reply's body, or why there was none. */
  readonly text: string;

  constructor(status: number, text: string, options?: { cause: unknown }) {
    super(status === 0 ? text : `${text} (${String(status)})`, options);
    this.status = status;
    this.text = text;
  }
}

export interface NuveOptions {
  /** The server, such as `https://media.example.com`. It may have a path. */
  url: string;
  serviceId: string;
  key: string;
  /** For each request, in milliseconds. 10,000 by default. */
  timeout?: number;
}

export interface Call {
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  /** Unescaped segments. */
  path: string[];
  body?: object;
  /** For a token. */
  user?: { username: string; role: string };
}

/** Throws a TypeError that names the wrong option, and never quotes a value. */
export function checkOptions(options: Partial<NuveOptions>): asserts options is NuveOptions {
  const { url = '', timeout = DEFAULT_TIMEOUT_MS } = options;
  if (!/^https?:\/\/[^@/]+(\/[^?#]*)?$/i.test(url) || !URL.canParse(url)) {
    throw new TypeError('url must be an http or https URL with no user name or query');
  }
  for (const name of ['serviceId', 'key'] as const) {
    if (typeof options[name] !== 'string' || options[name] === '') {
      throw new TypeError(`${name} must be a string that is not empty`);
    }
  }
  if (!Number.isInteger(timeout) || timeout <= 0 || timeout >= 2 ** 31) {
    throw new TypeError('timeout must be a positive whole number of milliseconds');
  }
}

/** Resolves to the reply's text. It never retries, since a call with no reply may have been done. */
export async function send(options: NuveOptions, call: Call): Promise<string> {
  const { timeout = DEFAULT_TIMEOUT_MS } = options;
  const url = [options.url.replace(/\/$/, ''), ...call.path.map(escapeSegment)].join('/');
  const request: RequestInit = {
    method: call.method,
    headers: {
      authorization: authorization(options, call.user),
      ...(call.body && { 'content-type': 'application/json' }),
    },
    body: call.body && JSON.stringify(call.body),
    redirect: 'manual',
    signal: AbortSignal.timeout(timeout),
  };
  let response: Response, text: string;
  try {
    response = await fetch(url, request);
    text = await response.text();
  } catch (cause) {
    const why = request.signal?.aborted ? `none within ${String(timeout)} ms` : reasonOf(cause);
    throw new NuveError(0, `No reply from ${new URL(url).origin}: ${why}`, { cause });
  }
  if (!response.ok) throw new NuveError(response.status, text);
  return text;
}

/** Why a fetch failed. Its own message is "fetch failed", or else may quote the URL. */
export function reasonOf(error: unknown): string {
  const { cause } = error as { cause?: { code?: string; message?: string } };
  return cause?.code ?? cause?.message ?? 'The request could not be made';
}

export function parseReply(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (cause) {
    throw new NuveError(502, 'The reply is not JSON: is this the URL of the REST API?', { cause });
  }
}

function escapeSegment(segment: string): string {
  if (typeof segment !== 'string' || DOT_SEGMENT.test(segment)) {
    throw new NuveError(400, 'An id or a name must be a string other than "", "." and ".."');
  }
  // The round trip replaces lone surrogates, as it does in the token's header.
  return encodeURIComponent(Buffer.from(segment).toString());
}

/** MAuth rather than Basic, because it never sends the key. */
function authorization({ serviceId, key }: NuveOptions, user: Call['user']): string {
  const named = user?.username && user.role ? checkUser(user) : undefined;
  // The server refuses a repeat, so calls made in one millisecond must differ.
  const cnonce = randomBytes(6).readUIntBE(0, 6);
  const timestamp = Date.now();
  const signed = [timestamp, cnonce, ...(named ? [named.username, named.role] : [])].join(',');
  const fields = {
    signature_method: 'HMAC_SHA1',
    ...named,
    serviceid: serviceId,
    cnonce,
    timestamp,
    signature: btoa(createHmac('sha1', key).update(signed).digest('hex')),
  };
  const pairs = Object.entries(fields).map(([name, value]) => `mauth_${name}=${String(value)}`);
  // A header is a string of bytes, and these are UTF-8.
  return Buffer.from(`MAuth realm=http://marte3.dit.upm.es,${pairs.join(',')}`).toString('latin1');
}

function checkUser({ username, role }: NonNullable<Call['user']>) {
  // Nobody could remove a user whose name is a dot segment.
  if (BREAKS_HEADER.test(username) || DOT_SEGMENT.test(username)) {
    throw new NuveError(
      400,
      'A user name may not be "." or "..", or hold a control character or an MAuth field',
    );
  }
  if (/[\p{Cc},]/u.test(role)) {
    throw new NuveError(400, 'A role may not hold a control character or a comma');
  }
  return { username, role };
}
