import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';

function libraryFolder() {
  return String(spawnSync('pkg-config', ['--variable=libdir', 'openssl']).stdout).trim();
}

/**
 * Identifies the OpenSSL archives that the addon would be linked with. File times cannot: an
 * update's files carry the day that they were packaged, which may be before the last build.
 */
export function opensslFingerprint(folder = libraryFolder()) {
  const hash = createHash('sha256');
  for (const archive of ['libssl.a', 'libcrypto.a'].map((name) => path.join(folder, name))) {
    if (existsSync(archive)) hash.update(readFileSync(archive));
  }
  return hash.digest('hex');
}
