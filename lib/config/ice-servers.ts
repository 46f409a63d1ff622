import * as v from 'valibot';
import { fields, Text, wholeNumber } from './values.js';

const DAY_SECONDS = 86_400;
const MAX_ENTRIES = 16;

const URL_FORM = 'a URL such as stun:host:3478 or turn:host:3478?transport=udp';
const HOST_AND_PORT = String.raw`([\w.-]+|\[[\da-f:.]+\])(:\d{1,5})?`;
/** RFC 7064 and RFC 7065. A browser makes no connection at all if one URL is malformed. */
const Url = v.pipe(
  Text,
  v.trim(),
  v.regex(
    new RegExp(`^(stuns?:${HOST_AND_PORT}|turns?:${HOST_AND_PORT}(\\?transport=(udp|tcp))?)$`, 'i'),
    URL_FORM,
  ),
  v.check((url) => {
    const port = Number(/:(\d+)(\?|$)/.exec(url)?.[1] ?? 1);
    return port >= 1 && port <= 0xffff;
  }, 'a port from 1 to 65535'),
);
const UrlList = v.pipe(v.array(Url), v.maxLength(MAX_ENTRIES, 'at most 16 URLs'));
const Urls = v.optional(v.lazy((value) => (Array.isArray(value) ? UrlList : Url)));

const OptionalText = v.optional(
  v.pipe(
    Text,
    v.transform((text) => (text === '' ? undefined : text)),
  ),
);

const IceServerSetting = v.pipe(
  fields({
    urls: Urls,
    url: Urls,
    username: OptionalText,
    credential: OptionalText,
    credentialType: v.optional(v.literal('password', '"password"')),
    secret: OptionalText,
    ttl: v.optional(wholeNumber(1, 365 * DAY_SECONDS), DAY_SECONDS),
  }),
  v.transform(({ urls, url, username, credential, secret, ttl }) => ({
    urls: [urls ?? url ?? []].flat(),
    username,
    credential,
    secret,
    ttl,
  })),
  v.check(({ urls }) => urls.length > 0, 'an entry with urls'),
  v.check(
    ({ secret, credential }) => !(secret && credential),
    'a secret or a credential, not both',
  ),
  v.check(
    ({ urls, username, credential, secret }) =>
      !urls.some((url) => /^turn/i.test(url)) || Boolean(secret ?? (username && credential)),
    'a secret, or a username and a credential, for a TURN server',
  ),
);
export type IceServerSetting = v.InferOutput<typeof IceServerSetting>;

export const IceServersSetting = v.pipe(
  v.array(IceServerSetting, 'a list of ICE servers'),
  v.maxLength(MAX_ENTRIES, 'at most 16 ICE servers'),
);
