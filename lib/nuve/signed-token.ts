/**
 * The tokens of `erizo token`. Each carries its own grant, so making one needs only the key, and no
 * server. Like Licode's, it is base64 of JSON with `host` and `secure`, which is all a client reads.
 */
import { createHmac } from 'node:crypto';
import * as v from 'valibot';
import { Name } from '../protocol/nuve.js';
import { Id, integer } from '../protocol/schema.js';
import { isSameSecret } from '../protocol/secret.js';

const VERSION = 1;
/** Keeps these signatures apart from all else that the key signs. */
const PURPOSE = 'erizo-one signed token';

/** Epoch milliseconds. */
const Instant = integer(0, Number.MAX_SAFE_INTEGER);

const Claims = v.object({
  tokenId: Id,
  host: v.string(),
  secure: v.boolean(),
  /** The name or id of one of the superservice's rooms. */
  room: Name,
  username: Name,
  role: Name,
  reusable: v.boolean(),
  issuedAt: Instant,
  expiresAt: Instant,
});
export type Claims = v.InferOutput<typeof Claims>;

const SignedToken = v.object({
  version: v.literal(VERSION),
  ...Claims.entries,
  signature: v.string(),
});
export type SignedToken = v.InferOutput<typeof SignedToken>;

export function writeSignedToken(claims: Claims, key: string): string {
  const token = { version: VERSION, ...claims, signature: signatureOf(claims, key) };
  return Buffer.from(JSON.stringify(token)).toString('base64');
}

/** Undefined unless it has this format. What it claims counts only if `isSignedWith` agrees. */
export function readSignedToken(encoded: string): SignedToken | undefined {
  try {
    return v.parse(SignedToken, JSON.parse(Buffer.from(encoded, 'base64').toString()));
  } catch {
    return undefined;
  }
}

export function isSignedWith(token: SignedToken, key: string): boolean {
  return isSameSecret(token.signature, signatureOf(token, key));
}

function signatureOf(claims: Claims, key: string): string {
  const { tokenId, host, secure, room, username, role, reusable, issuedAt, expiresAt } = claims;
  const fields = [tokenId, host, secure, room, username, role, reusable, issuedAt, expiresAt];
  const text = JSON.stringify([PURPOSE, VERSION, ...fields]);
  return createHmac('sha256', key).update(text).digest('base64url');
}
