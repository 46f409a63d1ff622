import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import path from 'node:path';
import { callThrough } from '../support/call.js';
import { run } from '../support/commands.js';
import { ADDON, DEMO, PACKAGE } from '../support/workspace.js';

export async function check(workspace) {
  const app = workspace.newApp('gyp');
  await run(['npm', 'install', '--ignore-scripts', await workspace.tarball()], app);
  assert(!existsSync(path.join(app, PACKAGE, ADDON)));
  await run(['npm', 'explore', 'erizo-one', '--', 'node-gyp', 'rebuild', '--jobs', 'max'], app);
  await run(['npm', 'explore', 'better-sqlite3', '--', 'npm', 'run', 'install'], app);
  await callThrough(DEMO, app);
}
