import { execFileSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { runOrFail } from '../../scripts/support/processes.js';
import { ROOT } from '../../scripts/support/project.js';

const FOLDER = join(ROOT, 'build-native/tsan-addon');

/** Resolves to the addon's path. */
export async function buildTsanAddon(rebuild) {
  if (rebuild) {
    await runOrFail(process.execPath, [
      createRequire(import.meta.url).resolve('cmake-js/bin/cmake-js'),
      ...['build', '--out', FOLDER, '--config', 'Tsan', '--log-level', 'warn'],
      '--CDCMAKE_CXX_FLAGS_TSAN=-fsanitize=thread -O1 -g1',
    ]);
  }
  return join(FOLDER, 'Tsan/erizo.node');
}

/** Node is not built with ThreadSanitizer, so probe.js has its runtime preloaded into ErizoJS. */
export function tsanEnvironment() {
  const runtime = execFileSync('c++', ['-print-file-name=libtsan.so'], { encoding: 'utf8' });
  return {
    SOAK_CHILD_PRELOAD: runtime.trim(),
    TSAN_OPTIONS: `halt_on_error=1:suppressions=${join(import.meta.dirname, 'tsan.supp')}`,
  };
}
