// The README's two commands, typed by a user with sudo on a system that has only Node.
import assert from 'node:assert/strict';
import { existsSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { announce } from '../../../scripts/support/project.js';
import { callThrough, serve } from '../support/call.js';
import { requireRootWith, run } from '../support/commands.js';
import { makeDebian } from '../support/debian.js';

const ENTER = fileURLToPath(new URL('../enter.sh', import.meta.url));
const ADD_USER = `
  export PATH=$PATH:/usr/sbin:/sbin
  apt-get update -q
  DEBIAN_FRONTEND=noninteractive apt-get install -qy sudo
  rm -r /var/lib/apt/lists
  useradd --no-create-home user
  chown -R user:user /home/user`;

export async function check(workspace) {
  requireRootWith('debootstrap');
  const root = workspace.at('bare');
  const asUser = (...command) => [ENTER, root, 'user', ...command];
  await makeDebian(root);
  const home = path.join(root, 'home/user');
  await run(['git', 'clone', '--quiet', '--no-hardlinks', workspace.clone, `${home}/erizo-one`]);
  await run([ENTER, root, 'root', 'sh', '-ec', ADD_USER]);
  writeFileSync(path.join(root, 'etc/sudoers.d/user'), 'user ALL=(ALL) NOPASSWD: ALL\n');
  assert(!existsSync(path.join(root, 'usr/bin/g++')));

  // The first start needs the network for its downloads, and the call must be without one.
  const onFreePorts = asUser('npm', 'start', '--', '--port', '0', '--media-port', '0');
  const server = await serve(onFreePorts, { timeout: 30 * 60_000 });
  assert.equal(await server.stop(), 0);
  await callThrough(asUser('npm', 'start'));

  // With any step, `npm test` installs what all of them need.
  await run(asUser('npm', 'test', '--', 'tsc'));
  await run(asUser('npm', 'run', 'test:unit', '--', 'addon'));
  await run(asUser('npm', 'run', 'test:browser', '--', 'harness'));
  await run(asUser('node', 'scripts/native-lint.js', 'native/codecs'));
  announce(`With --keep, this runs every check there: ${asUser('npm', 'test').join(' ')}`);
}
