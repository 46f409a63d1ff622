import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { afterEach, beforeEach, describe, expect, test } from 'vitest';
import { findBrowser } from '../../../scripts/support/browsers.js';
import { compile } from '../../../scripts/support/compile.js';
import { npmPackagesAreCurrent, requireNode } from '../../../scripts/support/install.js';
import { ROOT } from '../../../scripts/support/project.js';
import { countsInOutput, countsInReport, settle } from '../../../scripts/support/tally.js';

let folder;
beforeEach(() => {
  folder = fs.realpathSync(fs.mkdtempSync(path.join(tmpdir(), 'erizo scripts ')));
});
afterEach(() => fs.rmSync(folder, { recursive: true }));

const at = (file) => path.join(folder, file);
const read = (file) => fs.readFileSync(at(file), 'utf8');
function write(file, text) {
  fs.mkdirSync(path.dirname(at(file)), { recursive: true });
  fs.writeFileSync(at(file), text, { mode: 0o755 });
}
const fakeTool = (name, body = '') => write(`bin/${name}`, `#!/bin/sh\n${body}\n`);

describe('on a machine that lacks libnice', () => {
  beforeEach(() => {
    fs.cpSync(path.join(ROOT, 'scripts'), at('scripts'), { recursive: true });
    for (const file of ['package.json', 'package-lock.json']) {
      fs.copyFileSync(path.join(ROOT, file), at(file));
    }
    for (const name of ['g++', 'cmake', 'ninja']) fakeTool(name);
    fakeTool('pkg-config', 'case "$*" in *nice*) test -e installed;; esac');
    fakeTool('sudo', 'exec "$@"');
    fakeTool('env', 'shift; exec "$@"');
    fakeTool('apt-get', 'echo "ran apt-get $*"; if [ "$1" = install ]; then : > installed; fi');
    fakeTool('npm', 'echo "ran npm $1"');
  });

  // With this PATH the scripts can reach only the fakes.
  const options = () => ({ cwd: folder, env: { PATH: at('bin') }, encoding: 'utf8' });
  const runScript = (...args) => spawnSync(process.execPath, args, options());

  test('npm install names the package and installs nothing', () => {
    const { status, stdout, stderr } = runScript('scripts/build-addon.js');
    expect(stderr).toContain('sudo apt-get install libnice-dev\n');
    expect(stderr).not.toMatch(/^\s+at /m);
    expect(stdout).toBe('');
    expect(status).toBe(1);
  });

  test('npm start says what it will install, installs it, builds, and starts the demo', () => {
    write('scripts/build-addon.js', 'console.log("built addon")');
    write('scripts/build.js', 'console.log("built dist")');
    write('dist/cli/main.js', 'console.log(JSON.stringify(process.argv.slice(2)))');
    const first = runScript('scripts/start.js', '--data-dir', 'a b');
    expect(first.stdout).toMatch(
      /^==> Installing .*: libnice-dev\nran apt-get update.*\nran apt-get install .* libnice-dev\n/,
    );
    expect(first.stdout).toMatch(/ran npm ci.*built addon.*built dist/s);
    expect(first.stdout).toContain('["start","--demo","--data-dir","a b"]');

    write('node_modules/.package-lock.json', read('package-lock.json'));
    const second = runScript('scripts/start.js');
    expect(second.stdout).not.toContain('ran ');
    expect(second.status).toBe(0);
  });

  test("a package's service is not started, now or at the next boot", () => {
    fakeTool('systemctl', 'echo "ran systemctl $*"');
    write(
      'install.js',
      `import { existsSync } from 'node:fs';
       import { installSystemPackages } from './scripts/support/install.js';
       const isPresent = () => existsSync('installed');
       await installSystemPackages([{ packages: ['turn'], service: 'turn.service', isPresent }]);`,
    );
    expect(runScript('install.js').stdout).toMatch(
      /systemctl mask turn.service\n.* install .*\n.* unmask turn.service\n.* disable turn.service\n/,
    );
  });

  test('npm start stops when the install fails', () => {
    fakeTool('apt-get', 'exit 100');
    const { status, stdout, stderr } = runScript('scripts/start.js');
    expect(stderr).toContain('libnice-dev` failed with exit code 100');
    expect(stdout).not.toContain('ran npm');
    expect(status).toBe(1);
  });

  test('npm start names the package where there is no apt-get', () => {
    fs.rmSync(at('bin/apt-get'));
    const { status, stderr } = runScript('scripts/start.js');
    expect(stderr).toContain('sudo apt-get install libnice-dev\n');
    expect(status).toBe(1);
  });

  test('a signal during the build ends the build too', async () => {
    write('installed', '');
    write('scripts/build-addon.js', 'console.error(process.pid); setTimeout(() => {}, 20_000)');
    const start = spawn(process.execPath, ['scripts/start.js'], options());
    const builder = Number(String(await once(start.stderr, 'data')));
    start.kill('SIGINT');
    expect(await once(start, 'exit')).toEqual([130, null]);
    expect(() => process.kill(builder, 0)).toThrow('ESRCH');
  });

  test('npm test counts a failure before the first step', () => {
    const { status, stdout, stderr } = runScript('scripts/test.js', 'unti');
    expect(stderr).toContain('No step "unti"');
    expect(stdout).toBe('0 passed, 1 failed\n');
    expect(status).toBe(1);
  });
});

test('an old Node is named', () => {
  expect(() => requireNode('20.9.0')).toThrow('needs Node 20.19 or later, and this is 20.9.0');
  expect(() => requireNode('20.19.0')).not.toThrow();
  expect(() => requireNode('100.0.0')).not.toThrow();
});

test.each([
  [{ a: { version: '1' } }, true],
  [{ a: { version: '2' } }, false],
  [{}, false],
])('installed packages %j are current: %s', (packages, current) => {
  const locked = { '': {}, a: { version: '1' }, other: { version: '1', optional: true } };
  write('package-lock.json', JSON.stringify({ packages: locked }));
  write('node_modules/.package-lock.json', JSON.stringify({ packages }));
  expect(npmPackagesAreCurrent(folder)).toBe(current);
});

test('a browser is the chosen one, or else the first that is no snap', () => {
  fakeTool('chromium-browser', 'exec /snap/bin/chromium "$@"');
  fakeTool('google-chrome');
  fakeTool('mine');
  const PATH = at('bin');
  expect(findBrowser('chromium', { PATH })).toBe(at('bin/google-chrome'));
  expect(findBrowser('chromium', { PATH, ERIZO_TEST_CHROMIUM: 'mine' })).toBe(at('bin/mine'));
  expect(() => findBrowser('chromium', { PATH, ERIZO_TEST_CHROMIUM: 'typo' })).toThrow('typo');
});

test('a crash, an empty suite and a skipped test all count as failures', () => {
  const output = 'asan: 2 passed, 1 failed\nnoise\n3 passed, 0 failed\n';
  expect(countsInOutput(output)).toEqual({ passed: 5, failed: 1 });
  expect(settle(0, { passed: 5, failed: 0 })).toEqual({ passed: 5, failed: 0 });
  expect(settle(139, { passed: 5, failed: 0 })).toEqual({ passed: 5, failed: 1 });
  expect(settle(0, countsInOutput(''))).toEqual({ passed: 0, failed: 1 });
  expect(countsInReport({ numTotalTests: 3, numPassedTests: 2 })).toEqual({ passed: 2, failed: 1 });
});

describe('compile', () => {
  beforeEach(async () => {
    write('lib/client/global.ts', 'console.log("client" as string);');
    write('lib/demo/public/index.html', '<!doctype html>');
    write('lib/old.ts', 'export const old: number = 1;');
    await compile(folder);
  });

  test('follows the sources, and leaves unchanged files alone', async () => {
    expect(read('dist/old.js')).toContain('const old = 1');
    const before = fs.statSync(at('dist/erizo.js')).ino;
    fs.rmSync(at('lib/old.ts'));
    await compile(folder);
    expect(fs.existsSync(at('dist/old.js'))).toBe(false);
    expect(fs.statSync(at('dist/erizo.js')).ino).toBe(before);
    expect(read('dist/demo/public/index.html')).toBe('<!doctype html>');
  });

  test('names a syntax error and keeps the last good output', async () => {
    write('lib/old.ts', 'export const = ;');
    await expect(compile(folder)).rejects.toThrow('lib/old.ts:1');
    expect(read('dist/old.js')).toContain('const old = 1');
  });
});
