/** Kinds of config value. Each also takes text, and each message completes "expected ...". */
import { isIP } from 'node:net';
import * as v from 'valibot';

export function wholeNumber(min: number, max: number) {
  const expected = `a whole number from ${String(min)} to ${String(max)}`;
  return v.pipe(
    v.union([v.number(), v.string()], expected),
    v.transform((value) => (/^\s*\d+\s*$/.test(String(value)) ? Number(value) : value)),
    v.number(expected),
    v.check((value) => Number.isInteger(value) && value >= min && value <= max, expected),
  );
}

export const PortNumber = wholeNumber(0, 0xffff);

export const Switch = v.pipe(
  v.union([v.boolean(), v.picklist(['true', 'false', '1', '0', 1, 0])], 'true or false'),
  v.transform((value) => ['true', '1'].includes(String(value))),
);

export const Text = v.pipe(
  v.string('text'),
  v.maxLength(512, 'at most 512 characters'),
  // What decoding leaves of a byte from a legacy code page.
  v.excludes('\ufffd', 'text saved as UTF-8 or UTF-16'),
);

const HOST = 'a host name or an IP address, with no scheme or port';
export const Host = v.pipe(
  v.string(HOST),
  v.trim(),
  v.check((host) => isIP(host) !== 0 || /^[\w.-]+$/.test(host), HOST),
);

const REACHABLE = 'an IPv4 or IPv6 address that clients can reach';
export const ReachableAddress = v.pipe(
  v.string(REACHABLE),
  v.trim(),
  v.check((address) => isIP(address) !== 0 && !/%|^[0.:]+$/.test(address), REACHABLE),
);

export const ReachableHost = v.pipe(
  Host,
  v.check((host) => !/%|^[0.:]+$/.test(host), 'a host name or an address that clients can reach'),
);

/** An object that refuses keys that it does not know. */
export function fields<Entries extends v.ObjectEntries>(entries: Entries) {
  return v.strictObject(entries, `an object with only ${Object.keys(entries).join(', ')}`);
}

const ORIGIN = 'a URL such as https://sfu.example.com, with no path';
export const Origin = v.pipe(
  v.string(ORIGIN),
  v.check((text) => {
    if (!URL.canParse(text)) return false;
    const { href, origin } = new URL(text);
    return href === `${origin}/` && /^https?:\/\/[\w.:[\]-]+$/.test(origin);
  }, ORIGIN),
);

const HTTP_URL = 'an http or https URL with no user name or password';
export const HttpUrl = v.pipe(
  Text,
  v.trim(),
  v.check((text) => {
    if (!URL.canParse(text)) return false;
    const { protocol, username, password } = new URL(text);
    return /^https?:$/.test(protocol) && username === '' && password === '';
  }, HTTP_URL),
);

export const WEBHOOK_SECRET =
  'whsec_ and 24 to 64 bytes in base64, as from `echo whsec_$(openssl rand -base64 32)`';
/** The form that Standard Webhooks gives a secret. */
export const WebhookSecret = v.pipe(
  v.string(WEBHOOK_SECRET),
  v.trim(),
  v.check((text) => {
    const [, encoded = ''] = /^whsec_([A-Za-z\d+/]+={0,2})$/.exec(text) ?? [];
    const { length } = Buffer.from(encoded, 'base64');
    return length >= 24 && length <= 64;
  }, WEBHOOK_SECRET),
);

const SUBNETS = 'IP addresses or subnets, such as 127.0.0.1,10.0.0.0/8';
export const Subnets = listOf(isSubnet, SUBNETS);

export const HostsOrSubnets = listOf(
  (text) => isSubnet(text) || /^[\w.-]+$/.test(text),
  'host names, IP addresses or subnets, such as camera.example.com,10.0.0.0/8',
);

export const Folders = listOf((text) => v.is(Text, text) && text !== '', 'a list of folders');

export const BusUrls = listOf(
  (text) => /^(nats|tls):\/\/[^/]/.test(text) && URL.canParse(text),
  'URLs such as nats://10.0.0.1:4222 or tls://bus.example.com',
);

const LABEL = 'at most 32 letters, digits, dashes and underscores';
export const Label = v.pipe(v.string(LABEL), v.regex(/^[\w-]{1,32}$/, LABEL));

/** A list, or text with commas. */
function listOf(isValid: (item: string) => boolean, expected: string) {
  return v.pipe(
    v.union([v.string(), v.array(v.string())], expected),
    // Before it is split, so that an error describes what was written.
    v.check((given) => itemsOf(given).every(isValid), expected),
    v.transform(itemsOf),
  );
}

function itemsOf(given: string | string[]): string[] {
  return [given].flat().flatMap((text) => text.split(',').map((item) => item.trim()));
}

function isSubnet(text: string): boolean {
  const [, address = '', length] = /^([^/%]+)(?:\/([1-9]\d*))?$/.exec(text) ?? [];
  return isIP(address) !== 0 && Number(length ?? 0) <= (isIP(address) === 4 ? 32 : 128);
}
