import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { availableParallelism, loadavg } from 'node:os';
import path from 'node:path';
import { buildSync } from 'esbuild';
import { announce, ROOT } from '../../../scripts/support/project.js';
import { callThrough } from '../support/call.js';
import { output, run } from '../support/commands.js';

/** Checks the package's declarations too, with only the types that such a user would have. */
async function compileTypeScript(app) {
  const tsc = [path.join(ROOT, 'node_modules/.bin/tsc'), '--strict', '--noEmit'];
  const forNode = ['--module', 'nodenext', '--lib', 'es2023', '--types', 'node'];
  const forBundler = ['--module', 'preserve', '--lib', 'es2023,dom'];
  await run([...tsc, ...forBundler, 'typed-page.ts'], app);
  await run(['npm', 'install', '--save-dev', '@types/node@20'], app);
  await run([...tsc, ...forNode, 'typed-server.ts', 'typed-back-end.cts'], app);
}

export async function check(workspace) {
  const app = workspace.newApp('tarball');
  const tarball = await workspace.tarball();
  // bash's `time` tells the processor time as well, which a busy machine does not stretch.
  const timed = ['bash', '-c', 'time CCACHE_DISABLE=1 "$@"', 'bash'];
  await run([...timed, 'npm', 'install', tarball], app);
  announce(`That was on ${availableParallelism()} cores, with a load of ${loadavg()[0]}`);
  for (const tool of ['typescript', 'esbuild']) {
    assert(!existsSync(path.join(app, 'node_modules', tool)), `${tool} was installed`);
  }

  const rendering = "import { Room } from 'erizo-one/client'; console.log(typeof Room)";
  assert.equal(output(['node', '--input-type=module', '--eval', rendering], app), 'function');

  const entry = { entryPoints: [path.join(app, 'page.js')], bundle: true, write: false };
  const [bundle] = buildSync({ ...entry, minify: true }).outputFiles;
  await callThrough(['node', 'server.js'], app, bundle.text);
  await compileTypeScript(app);
}
