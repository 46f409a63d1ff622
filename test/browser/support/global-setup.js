import { mkdtempSync } from 'node:fs';
import { networkInterfaces, tmpdir } from 'node:os';
import path from 'node:path';
import { compile } from '../../../scripts/support/compile.js';
import { removeProfiles } from './profiles.js';

export async function setup() {
  if (!('erizo0' in networkInterfaces())) {
    throw new Error('Browser tests need their own network: use `npm run test:browser -- FILE`.');
  }
  await compile();
  const profiles = mkdtempSync(path.join(tmpdir(), 'erizo-profiles-'));
  process.env.ERIZO_TEST_PROFILES = profiles;
  return () => removeProfiles(profiles);
}
