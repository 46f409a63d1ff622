// Installs with npm 12, which blocks install scripts, and runs that one addon on every Node.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { cpSync } from 'node:fs';
import path from 'node:path';
import { callThrough } from '../support/call.js';
import { output, run } from '../support/commands.js';
import { ADDON, DEMO, PACKAGE } from '../support/workspace.js';

const VERSIONS = [20, 22, 24];

export async function check(workspace) {
  const tools = workspace.newApp('tools');
  const nodes = VERSIONS.map((major) => `node${major}@npm:node-linux-${process.arch}@${major}`);
  await run(['npm', 'install', '--ignore-scripts', '--no-bin-links', 'npm@12', ...nodes], tools);
  const on = (major, ...command) => {
    return ['env', `PATH=${tools}/node_modules/node${major}/bin:${process.env.PATH}`, ...command];
  };
  const npm = on(24, 'node', `${tools}/node_modules/npm/bin/npm-cli.js`);

  const app = workspace.newApp('node');
  await run([...npm, 'install', await workspace.tarball()], app);
  const [erizo, ...args] = [...DEMO, '--port', '0', '--media-port', '0'];
  const refusal = spawnSync(erizo, args, { cwd: app, encoding: 'utf8', timeout: 60_000 });
  assert.match(refusal.stderr, /npm explore erizo-one -- npm run install/);
  assert.notEqual(refusal.status, 0);
  await run([...npm, 'explore', 'erizo-one', '--', 'npm', 'run', 'install'], app);
  await run([...npm, 'approve-scripts', 'erizo-one'], app);

  cpSync(path.join(app, PACKAGE, ADDON), path.join(workspace.clone, ADDON));
  const tests = ['node_modules/.bin/vitest', 'run', '--project', 'unit', 'test/unit/addon'];
  for (const major of VERSIONS) {
    assert.match(output(on(major, 'node', '--version')), new RegExp(`^v${major}\\.`));
    await run(on(major, ...tests), workspace.clone);
    // SQLite's binary, unlike the addon, is for one major version.
    await run(on(major, 'node', path.join(PACKAGE, 'scripts/build-addon.js')), app);
    await callThrough(on(major, ...DEMO), app);
  }
}
