/** Reads the SDP fragments that carry trickled candidates (RFC 8840). */
import type { CandidateInit } from '../protocol/connection.js';
import { ErizoError } from '../protocol/errors.js';
import { readCandidates } from './offer.js';

export interface Fragment {
  ufrag?: string;
  pwd?: string;
  /** A last empty one says that none follow. */
  candidates: CandidateInit[];
}

export function readFragment(text: string): Fragment {
  const lines = text.split(/\r?\n/).filter((line) => line.trim() !== '');
  if (lines.length === 0 || !lines.every((line) => /^[a-z]=/.test(line))) {
    throw new ErizoError('bad-request', 'Invalid fragment: expected lines of SDP');
  }
  const valueOf = (name: string) => new RegExp(`^a=${name}:(\\S+)`, 'm').exec(text)?.[1];
  return {
    ufrag: valueOf('ice-ufrag'),
    pwd: valueOf('ice-pwd'),
    candidates: readCandidates(text, valueOf('mid')),
  };
}
