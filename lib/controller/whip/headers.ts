/** The HTTP headers of WHIP and WHEP. */
import type { IncomingHttpHeaders } from 'node:http';
import type { IceServer } from '../../protocol/connection.js';
import { Refusal } from './refusal.js';

export function bearerOf({ authorization = '' }: IncomingHttpHeaders): string {
  const [, token] = /^Bearer +(\S+)$/i.exec(authorization) ?? [];
  if (!token) throw new Refusal(401, 'Expected the header "Authorization: Bearer TOKEN"');
  return token;
}

export function requireType(headers: IncomingHttpHeaders, type: string): void {
  if (headers['content-type']?.split(';')[0]?.trim().toLowerCase() === type) return;
  throw new Refusal(415, `Expected the Content-Type ${type}`);
}

export function requireMatch(
  { 'if-match': given }: IncomingHttpHeaders,
  etag: string,
): 'exact' | 'any' {
  if (given === undefined) throw new Refusal(428, "Expected the session's ETag in If-Match");
  const tags = given.split(',').map((tag) => tag.trim());
  if (tags.includes(etag)) return 'exact';
  // The examples of RFC 9725 quote the star.
  if (tags.includes('*') || tags.includes('"*"')) return 'any';
  throw new Refusal(412, "If-Match is not the session's ETag");
}

/** The path that a reverse proxy has stripped. A false one misleads only its own sender. */
export function prefixOf({ 'x-forwarded-prefix': prefix }: IncomingHttpHeaders): string {
  const isPath = typeof prefix === 'string' && /^(\/[\w.~%-]+)+\/?$/.test(prefix);
  return isPath ? prefix.replace(/\/$/, '') : '';
}

export function iceServerLinks(servers: IceServer[]): string[] {
  return servers.flatMap(({ urls, username, credential }) => {
    const login = parameter('username', username) + parameter('credential', credential);
    return urls.map((url) => `<${url.replace(/[^!-~]|[<>]/gu, escape)}>; rel="ice-server"${login}`);
  });
}

function parameter(name: string, value: string | undefined): string {
  if (value === undefined) return '';
  if (/^[ -~]*$/.test(value)) return `; ${name}="${value.replace(/["\\]/g, '\\$&')}"`;
  // RFC 8187, for what a quoted string cannot hold.
  return `; ${name}*=UTF-8''${value.replace(/[^\w.-]/gu, escape)}`;
}

function escape(character: string): string {
  return Buffer.from(character).toString('hex').toUpperCase().replace(/../g, '%$&');
}
