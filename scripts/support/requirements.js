import { existsSync, readFileSync } from 'node:fs';
import { BROWSERS, findBrowser } from './browsers.js';
import { findExecutable, succeeds } from './processes.js';
import { ScriptError } from './project.js';

// Each requirement is probed rather than looked up in dpkg, so that any way of installing it counts.
const tool = (name, debianPackage = name, ...alternatives) => ({
  name,
  debianPackage,
  isPresent: () => [name, ...alternatives].some((command) => findExecutable(command)),
});

const library = (name, debianPackage) => ({
  name,
  debianPackage,
  isPresent: () => succeeds('pkg-config', ['--exists', name]),
});

export const browser = (name) => ({
  name,
  debianPackage: BROWSERS[name].debianPackage,
  isPresent: () => findBrowser(name) !== undefined,
});

export const TO_BUILD = [
  tool('g++', 'g++', 'c++', 'clang++'),
  tool('cmake'),
  tool('ninja', 'ninja-build', 'make'),
  tool('pkg-config'),
  library('nice', 'libnice-dev'),
  library('libsrtp2', 'libsrtp2-dev'),
  library('openssl', 'libssl-dev'),
];

export const TO_TEST = [
  tool('clang-format'),
  tool('clang-tidy'),
  library('gtest', 'libgtest-dev'),
  tool('ip', 'iproute2'),
  tool('unshare', 'util-linux'),
];

// The -dev packages keep their names across Ubuntu releases; those of the libraries do not.
export const TO_RUN_DOWNLOADED_BROWSERS = [
  library('gtk+-3.0', 'libgtk-3-dev'),
  library('nss', 'libnss3-dev'),
  library('alsa', 'libasound2-dev'),
  library('gbm', 'libgbm-dev'),
  library('x11-xcb', 'libx11-xcb-dev'),
  tool('xz', 'xz-utils'),
];

export const missingFrom = (requirements) => requirements.filter((each) => !each.isPresent());

export function missingError(missing) {
  return new ScriptError(
    `erizo-one needs these, and did not find them: ${missing.map(({ name }) => name).join(', ')}.\n` +
      'On Debian or Ubuntu:\n' +
      `  sudo apt-get install ${missing.map(({ debianPackage }) => debianPackage).join(' ')}\n` +
      "Elsewhere, install your system's packages for them, with their development files.",
  );
}

export function requireLinux() {
  if (process.platform !== 'linux') {
    throw new ScriptError(`erizo-one runs on Linux only, and this is ${process.platform}.`);
  }
}

export function isUbuntu() {
  const file = '/etc/os-release';
  return existsSync(file) && /^ID=["']?ubuntu/m.test(readFileSync(file, 'utf8'));
}
