// Runs before node_modules exists, so it imports no package at the top.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import path from 'node:path';
import { DOWNLOADED_BROWSERS } from './browsers.js';
import { findExecutable, isRoot, run, runOrFail } from './processes.js';
import { announce, ROOT, ScriptError } from './project.js';
import { missingError, missingFrom, requireLinux } from './requirements.js';

const readJson = (file) => JSON.parse(readFileSync(file, 'utf8'));

export function requireNode(version = process.versions.node) {
  const oldest = readJson(path.join(ROOT, 'package.json')).engines.node.replace('>=', '');
  if (version.localeCompare(oldest, 'en', { numeric: true }) < 0) {
    throw new ScriptError(`erizo-one needs Node ${oldest} or later, and this is ${version}.`);
  }
}

async function asRoot(command, runner = runOrFail) {
  const [program, ...rest] = isRoot() ? command : ['sudo', ...command];
  await runner(program, rest);
}

const aptGet = (args, runner) =>
  asRoot(['env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get', ...args], runner);

/** Debian starts and enables a package's service, but the tests want only its program. */
async function withoutStarting(services, install) {
  if (services.length === 0 || !findExecutable('systemctl')) return install();
  const systemctl = (verb) => asRoot(['systemctl', verb, ...services], run);
  announce(`Keeping ${services.join(' ')} stopped and disabled`);
  await systemctl('mask');
  try {
    await install();
  } finally {
    await systemctl('unmask');
    await systemctl('disable');
  }
}

function bestPackages({ packages, preferred = [] }) {
  const isOffered = (name) => spawnSync('apt-cache', ['show', name]).stdout?.length > 0;
  return preferred.find(isOffered) ?? packages;
}

export async function installSystemPackages(requirements) {
  requireLinux();
  const missing = missingFrom(requirements);
  if (missing.length === 0) return;
  if (!findExecutable('apt-get') || !(isRoot() || findExecutable('sudo'))) {
    throw missingError(missing);
  }
  const packages = missing.flatMap((each) => each.packages);
  const how = isRoot() ? 'apt-get' : 'sudo apt-get';
  announce(`Installing missing system packages with ${how}: ${packages.join(' ')}`);
  // One unreachable third-party repository fails the update, though the install would work.
  await aptGet(['update', '-q'], run);
  const services = missing.flatMap(({ service }) => service ?? []);
  await withoutStarting(services, () =>
    aptGet(['install', '-qy', '--no-install-recommends', ...missing.flatMap(bestPackages)]),
  );
  const stillMissing = missingFrom(missing);
  if (stillMissing.length > 0) throw missingError(stillMissing);
}

/** Compares the lock file with npm's own record of what it installed. */
export function npmPackagesAreCurrent(root = ROOT) {
  const record = path.join(root, 'node_modules/.package-lock.json');
  if (!existsSync(record)) return false;
  const installed = readJson(record).packages;
  return Object.entries(readJson(path.join(root, 'package-lock.json')).packages).every(
    ([name, { version, optional }]) =>
      name === '' || (installed[name] ? installed[name].version === version : optional),
  );
}

export async function installNpmPackages() {
  if (npmPackagesAreCurrent()) return;
  announce('Installing npm packages');
  await runOrFail('npm', ['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund']);
}

/** Fetches the build of `chromium` or `firefox` that puppeteer was released with. */
export async function downloadBrowser(name) {
  const { install } = await import('@puppeteer/browsers');
  const { PUPPETEER_REVISIONS } = await import('puppeteer-core/internal/revisions.js');
  const browser = name === 'chromium' ? 'chrome' : name;
  const buildId = PUPPETEER_REVISIONS[browser];
  announce(`Downloading ${browser} ${buildId} to ${DOWNLOADED_BROWSERS}: Ubuntu has only a snap`);
  const { executablePath } = await install({
    browser,
    buildId,
    cacheDir: path.join(DOWNLOADED_BROWSERS, 'builds'),
  });
  const link = path.join(DOWNLOADED_BROWSERS, name);
  rmSync(link, { force: true });
  symlinkSync(executablePath, link);
}

export async function build() {
  announce('Building the native addon and SQLite');
  await runOrFail(process.execPath, ['scripts/build-addon.js']);
  announce('Building the server, the client and the demo page');
  await runOrFail(process.execPath, ['scripts/build.js', '--quick']);
}
