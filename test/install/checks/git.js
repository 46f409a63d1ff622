import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { callThrough } from '../support/call.js';
import { run } from '../support/commands.js';
import { DEMO } from '../support/workspace.js';

/** CMake puts this in front of the linker, so that its log shows each build of the addon. */
function recordLinks(workspace) {
  const launcher = workspace.at('record-link');
  const script = '#!/bin/sh\necho "$*" >> "$0.log"\nexec "$@"\n';
  writeFileSync(launcher, script, { mode: 0o755 });
  return {
    setting: `CMAKE_CXX_LINKER_LAUNCHER=${launcher}`,
    addons: () => readFileSync(`${launcher}.log`, 'utf8').match(/-o \S*erizo\.node/g),
  };
}

export async function check(workspace) {
  const app = workspace.newApp('git');
  const links = recordLinks(workspace);
  const url = `git+file://${workspace.clone}`;
  await run(['env', links.setting, 'npm', 'install', '--allow-git=root', url], app);
  assert.equal(links.addons().length, 1);
  await callThrough(DEMO, app);
}
