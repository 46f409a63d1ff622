// A bare Debian system with Node, which reaches its packages the way this machine does.
import {
  copyFileSync,
  cpSync,
  existsSync,
  mkdirSync,
  realpathSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { homedir } from 'node:os';
import path from 'node:path';
import { findExecutable } from '../../../scripts/support/processes.js';
import { ScriptError } from '../../../scripts/support/project.js';
import { output, run } from './commands.js';

const SUITE = 'bookworm';
const CACHE = path.join(homedir(), '.cache/erizo-one', SUITE);
const CERTIFICATES = '/etc/ssl/certs/ca-certificates.crt';

function aptMirror() {
  const query = ['indextargets', '--format', '$(REPO_URI)', 'Label: Debian', `Codename: ${SUITE}`];
  const [mirror] = output(['apt-get', ...query]).split('\n');
  if (!mirror) throw new ScriptError(`apt has no source for Debian ${SUITE}: run apt-get update.`);
  return mirror;
}

async function bootstrap() {
  if (existsSync(CACHE)) return;
  const partial = `${CACHE}.${process.pid}`;
  mkdirSync(partial, { recursive: true });
  const options = ['--variant=minbase', '--include=ca-certificates'];
  await run(['debootstrap', ...options, SUITE, partial, aptMirror()]);
  renameSync(partial, CACHE);
}

function addNode(at) {
  const npm = path.resolve(realpathSync(findExecutable('npm')), '../..');
  copyFileSync(process.execPath, at('usr/local/bin/node'));
  // Node's own archives and images have its headers too, and SQLite is built against them.
  const headers = path.resolve(process.execPath, '../../include/node');
  cpSync(headers, at('usr/local/include/node'), { recursive: true });
  cpSync(npm, at('usr/local/lib/node_modules/npm'), { recursive: true, verbatimSymlinks: true });
  for (const name of ['npm', 'npx']) {
    symlinkSync(`../lib/node_modules/npm/bin/${name}-cli.js`, at(`usr/local/bin/${name}`));
  }
}

function copyNetworkSettings(at) {
  for (const file of ['/etc/hosts', '/etc/resolv.conf', CERTIFICATES]) copyFileSync(file, at(file));
  const apt = output(['apt-config', 'dump']).match(/^Acquire::(https?::|Check-).*$/gim) ?? [];
  writeFileSync(at('etc/apt/apt.conf.d/90host'), `${apt.join('\n')}\n`);

  const setting = (key) => output(['npm', 'config', 'get', key]);
  const cafile = setting('cafile');
  copyFileSync(existsSync(cafile) ? cafile : CERTIFICATES, at('usr/local/etc/npm-ca.crt'));
  const npmrc = ['registry', 'proxy', 'https-proxy'].map((key) => `${key}=${setting(key)}\n`);
  writeFileSync(at('usr/local/etc/npmrc'), `${npmrc.join('')}cafile=/usr/local/etc/npm-ca.crt\n`);
}

/** Makes the system in `root`. debootstrap runs once for each machine. */
export async function makeDebian(root) {
  const at = (file) => path.join(root, file);
  await bootstrap();
  await run(['cp', '-a', CACHE, root]);
  for (const downloads of ['var/cache/apt', 'var/lib/apt/lists']) {
    rmSync(at(downloads), { recursive: true });
  }
  // As in a container image, installing a package starts no service and does not wait for the disk.
  writeFileSync(at('etc/dpkg/dpkg.cfg.d/unsafe-io'), 'force-unsafe-io\n');
  writeFileSync(at('usr/sbin/policy-rc.d'), '#!/bin/sh\nexit 101\n', { mode: 0o755 });
  addNode(at);
  copyNetworkSettings(at);
}
