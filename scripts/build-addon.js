// Builds build/Release/erizo.node, and SQLite if need be. `npm install` runs this, so it installs
// nothing itself.
import { existsSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import path from 'node:path';
import { opensslFingerprint } from './support/openssl.js';
import { runOrFail } from './support/processes.js';
import { main, ROOT } from './support/project.js';
import { missingError, missingFrom, requireLinux, TO_BUILD } from './support/requirements.js';
import { buildSqlite } from './support/sqlite.js';

const inBuild = (file) => path.join(ROOT, 'build', file);
const LINKED_OPENSSL = inBuild('openssl.sha256');

/** A failed configuration, or one made before the folder moved, leaves a cache that cannot build. */
function isConfigured() {
  return (
    ['build.ninja', 'Makefile'].map(inBuild).some(existsSync) &&
    existsSync(inBuild('CMakeCache.txt')) &&
    readFileSync(inBuild('CMakeCache.txt'), 'utf8').includes(
      `CMAKE_HOME_DIRECTORY:INTERNAL=${realpathSync(ROOT)}\n`,
    )
  );
}

/**
 * To install from git, npm runs `npm install` in a clone with this variable set, packs the clone,
 * and installs that package, which has no lib/. Only the package's addon is kept.
 */
function isThrowawayClone() {
  return '_PACOTE_NO_PREPARE_' in process.env && existsSync(path.join(ROOT, 'lib'));
}

await main(async () => {
  requireLinux();
  const missing = missingFrom(TO_BUILD);
  if (missing.length > 0) throw missingError(missing);
  if (isThrowawayClone()) return;

  const cmakeJs = createRequire(import.meta.url).resolve('cmake-js/bin/cmake-js');
  const jobs = process.env.CMAKE_BUILD_PARALLEL_LEVEL ?? String(availableParallelism());
  const openssl = opensslFingerprint();
  const sameOpenssl =
    existsSync(LINKED_OPENSSL) && readFileSync(LINKED_OPENSSL, 'utf8') === openssl;
  const action = isConfigured() && sameOpenssl ? 'build' : 'rebuild';
  await runOrFail(process.execPath, [cmakeJs, action, '--parallel', jobs, '--log-level', 'warn']);
  writeFileSync(LINKED_OPENSSL, openssl);
  await buildSqlite();
});
