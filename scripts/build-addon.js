// Builds build/Release/erizo.node. `npm install` runs this, so it installs nothing itself.
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import path from 'node:path';
import { runOrFail } from './support/processes.js';
import { main, ROOT } from './support/project.js';
import { missingError, missingFrom, requireLinux, TO_BUILD } from './support/requirements.js';

/** A failed configuration, or one made before the folder moved, leaves a cache that cannot build. */
function isConfigured() {
  const inBuild = (file) => path.join(ROOT, 'build', file);
  return (
    ['build.ninja', 'Makefile'].map(inBuild).some(existsSync) &&
    existsSync(inBuild('CMakeCache.txt')) &&
    readFileSync(inBuild('CMakeCache.txt'), 'utf8').includes(
      `CMAKE_HOME_DIRECTORY:INTERNAL=${realpathSync(ROOT)}\n`,
    )
  );
}

await main(async () => {
  requireLinux();
  const missing = missingFrom(TO_BUILD);
  if (missing.length > 0) throw missingError(missing);

  const cmakeJs = createRequire(import.meta.url).resolve('cmake-js/bin/cmake-js');
  const jobs = process.env.CMAKE_BUILD_PARALLEL_LEVEL ?? String(availableParallelism());
  const action = isConfigured() ? 'build' : 'rebuild';
  await runOrFail(process.execPath, [cmakeJs, action, '--parallel', jobs, '--log-level', 'warn']);
});
