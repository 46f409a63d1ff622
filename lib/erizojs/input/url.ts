/** Takes a client's URL apart. FFmpeg only ever sees one that is put together again here. */
import { isIP, isIPv6 } from 'node:net';
import { fileURLToPath } from 'node:url';
import { ErizoError } from '../../protocol/errors.js';

const DEFAULT_PORTS = { rtsp: 554, rtmp: 1935, srt: undefined };
/** What the query of an SRT URL may hold: FFmpeg's option for each, and the values allowed. */
const SRT_PARAMETERS = new Map([
  ['streamid', { option: '-srt_streamid', values: /^[ -~]{1,512}$/ }],
  ['passphrase', { option: '-passphrase', values: /^[ -~]{10,64}$/ }],
  ['latency', { option: '-latency', values: /^\d{1,7}$/ }],
  ['mode', { option: '-mode', values: /^caller$/ }],
]);

export interface LiveUrl {
  scheme: keyof typeof DEFAULT_PORTS;
  /** A name, or an IP address without brackets. */
  host: string;
  port: number;
  /** FFmpeg's arguments for reading it from this address. They can hold a password. */
  argumentsFor: (address: string) => string[];
}

/** No error repeats the text, which can hold a password. */
export function parseInputUrl(text: string): { file: string } | LiveUrl {
  if (/\p{Cc}/u.test(text)) throw bad('cannot hold control characters');
  if (text.startsWith('/')) return { file: text };
  if (!URL.canParse(text)) throw bad('is not valid');
  const url = new URL(text);
  const scheme = url.protocol.slice(0, -1);
  if (scheme === 'file') return { file: pathOf(url) };
  if (scheme !== 'rtsp' && scheme !== 'rtmp' && scheme !== 'srt') {
    throw bad('must start with rtsp://, rtmp://, srt:// or file://');
  }
  // librtmp reads options after a space.
  if (/\s/.test(text)) throw bad('cannot hold spaces: write %20');
  const host = url.hostname.replace(/^\[(.*)\]$/, '$1');
  const port = url.port === '' ? DEFAULT_PORTS[scheme] : Number(url.port);
  if (host === '' || !port) throw bad('needs a host, and for SRT a port');

  const options = { rtsp: rtspOptions, rtmp: rtmpOptions, srt: srtOptions }[scheme](url);
  const user = scheme === 'srt' ? '' : userOf(url);
  const rest = scheme === 'srt' ? '' : `${url.pathname || '/'}${url.search}`;
  const argumentsFor = (address: string) => {
    const authority = `${isIPv6(address) ? `[${address}]` : address}:${String(port)}`;
    return [...options, '-i', `${scheme}://${user}${authority}${rest}`];
  };
  return { scheme, host, port, argumentsFor };
}

function pathOf(url: URL): string {
  try {
    return fileURLToPath(url);
  } catch {
    throw bad('must name a file as file:///folder/name');
  }
}

function userOf({ username, password }: URL): string {
  return username || password ? `${username}:${password}@` : '';
}

function rtspOptions(): string[] {
  return ['-f', 'rtsp', '-protocol_whitelist', 'tcp', '-rtsp_transport', 'tcp'];
}

function rtmpOptions({ hostname, host, pathname }: URL): string[] {
  // With one track only, FFmpeg looks for a second for as long as it may.
  const options = ['-f', 'flv', '-protocol_whitelist', 'rtmp,tcp', '-analyzeduration', '2M'];
  if (isIP(hostname) !== 0 || hostname.startsWith('[')) return options;
  // A server with several sites needs the name. The application is split off as FFmpeg does it.
  const steps = pathname.split('/').slice(1);
  const application = steps.slice(0, steps.length > 2 ? 2 : 1).join('/');
  return [...options, '-rtmp_tcurl', `rtmp://${host}/${application}`];
}

function srtOptions({ search, hash }: URL): string[] {
  // A stream id often starts with "#!::".
  const given = [...new Map(new URLSearchParams(search + hash))].flatMap(([name, value]) => {
    const known = SRT_PARAMETERS.get(name);
    if (known?.values.test(value)) return [known.option, value];
    throw bad('may have only a valid streamid, passphrase, latency and mode=caller in its query');
  });
  return ['-f', 'mpegts', '-protocol_whitelist', 'srt', '-scan_all_pmts', '0', ...given];
}

function bad(problem: string): ErizoError {
  return new ErizoError('bad-request', `The URL ${problem}`);
}
