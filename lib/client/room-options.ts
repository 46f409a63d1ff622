/** Licode's options that do nothing here, or nothing in a peer-to-peer room. Each warns once. */
import { warnNoEffect, warnOnce } from './log.js';

/** These are accepted, and have no effect. */
export interface IgnoredOptions {
  metadata?: unknown;
  handlerProfile?: number;
  encryptTransport?: boolean;
  createOffer?: boolean;
  startVideoBW?: number;
  hardMinVideoBW?: number;
}

const IGNORED = ['metadata', 'handlerProfile', 'createOffer', 'startVideoBW', 'hardMinVideoBW'];

const SERVER_OPTIONS = [
  ...['simulcast', 'minVideoBW', 'scheme', 'slideShowMode'],
  ...['priorityLevel', 'qualityLayer', 'slideShowBelowLayer'],
];

export function warnOfIgnoredOptions(options: IgnoredOptions): void {
  for (const name of IGNORED) if (Reflect.get(options, name)) warnNoEffect(name);
  if (options.encryptTransport === false) warnNoEffect('encryptTransport');
}

export function warnOfServerOptions(options: object): void {
  const names = SERVER_OPTIONS.filter((name) => Reflect.get(options, name));
  if (typeof Reflect.get(options, 'video') === 'object') names.push('A limit in video');
  for (const name of names) warnOnce(`${name} has no effect in a peer-to-peer room`);
}
