/** Licode's token format: base64 of the JSON `{tokenId, host, secure, signature}`. */
import { createHmac, randomBytes } from 'node:crypto';
import * as v from 'valibot';
import { isSameSecret } from '../protocol/secret.js';

const Token = v.object({
  tokenId: v.string(),
  host: v.string(),
  secure: v.boolean(),
  signature: v.string(),
});
type Token = v.InferOutput<typeof Token>;

/** Ids have the shape of Licode's: 24 hex digits. */
export const newId = () => randomBytes(12).toString('hex');
export const looksLikeId = (text: string) => /^[\da-f]{24}$/.test(text);

/** Licode's signature is the base64 of the digest's hex text, not of its bytes. */
export function sign(text: string, key: string): string {
  return Buffer.from(createHmac('sha1', key).update(text).digest('hex')).toString('base64');
}

export function writeToken(fields: Omit<Token, 'signature'>, key: string): string {
  const signature = sign(`${fields.tokenId},${fields.host}`, key);
  return Buffer.from(JSON.stringify({ ...fields, signature })).toString('base64');
}

/** The token's id, or undefined unless it is well formed and was signed with `key`. */
export function verifyToken(encoded: string, key: string): string | undefined {
  const token = decode(encoded);
  if (!token) return undefined;
  const isGenuine = isSameSecret(token.signature, sign(`${token.tokenId},${token.host}`, key));
  return isGenuine ? token.tokenId : undefined;
}

function decode(encoded: string): Token | undefined {
  try {
    return v.parse(Token, JSON.parse(Buffer.from(encoded, 'base64').toString()));
  } catch {
    return undefined;
  }
}
