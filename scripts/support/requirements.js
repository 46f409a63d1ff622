import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { BROWSERS, findBrowser } from './browsers.js';
import { findExecutable, succeeds } from './processes.js';
import { ScriptError } from './project.js';

// Each requirement is probed rather than looked up in dpkg, so that any way of installing it counts.
export const tool = (name, debianPackage = name, ...alternatives) => ({
  name,
  packages: [debianPackage],
  isPresent: () => [name, ...alternatives].some((command) => findExecutable(command)),
});

const library = (name, debianPackage) => ({
  name,
  packages: [debianPackage],
  isPresent: () => succeeds('pkg-config', ['--exists', name]),
});

/** The first of `versions` that apt has is installed in place of the plain package. */
function versionedTool(name, versions) {
  const preferred = versions.map((version) => `${name}-${version}`);
  return { ...tool(name, name, ...preferred), preferred };
}

// OpenSSL is linked statically, and on newer systems its archives need compression libraries.
const openssl = {
  name: 'openssl',
  packages: ['libssl-dev', 'zlib1g-dev', 'libzstd-dev'],
  isPresent() {
    const { status, stdout } = spawnSync('pkg-config', ['--static', '--libs', 'openssl']);
    const flags = String(stdout).split(/\s+/);
    const satisfied = (flag, name) => !flags.includes(flag) || library(name).isPresent();
    return status === 0 && satisfied('-lz', 'zlib') && satisfied('-lzstd', 'libzstd');
  },
};

export const browser = (name) => ({
  name,
  packages: [BROWSERS[name].debianPackage],
  isPresent: () => findBrowser(name) !== undefined,
});

/** The system's own, since another Python on the path would lack GStreamer's bindings. */
export const GSTREAMER_PYTHON = '/usr/bin/python3';

const gstreamer = {
  name: 'GStreamer with webrtcbin',
  packages: [
    'gstreamer1.0-plugins-good',
    'gstreamer1.0-plugins-bad',
    'gstreamer1.0-nice',
    'gir1.2-gst-plugins-bad-1.0',
    'python3-gi',
  ],
  isPresent: () =>
    succeeds(GSTREAMER_PYTHON, [
      '-c',
      'from gi.repository import Gst, GstWebRTC; Gst.init(None); ' +
        "assert all(map(Gst.ElementFactory.find, ['webrtcbin', 'nicesrc', 'vp8enc', 'opusenc']))",
    ]),
};

export const TO_BUILD = [
  tool('g++', 'g++', 'c++', 'clang++'),
  tool('cmake'),
  tool('ninja', 'ninja-build', 'make'),
  tool('pkg-config'),
  library('nice', 'libnice-dev'),
  library('libsrtp2', 'libsrtp2-dev'),
  openssl,
];

export const TO_TEST = [
  versionedTool('clang-format', [14]),
  versionedTool('clang-tidy', [22, 21, 20, 19, 18, 17, 16]),
  tool('pyflakes3'),
  tool('curl'),
  tool('jq'),
  tool('ffmpeg'),
  library('gtest', 'libgtest-dev'),
  tool('ip', 'iproute2'),
  tool('unshare', 'util-linux'),
  tool('prlimit', 'util-linux'),
  tool('openssl'),
  tool('nft', 'nftables'),
  { ...tool('turnserver', 'coturn'), service: 'coturn.service' },
  { ...tool('nats-server'), service: 'nats-server.service' },
  gstreamer,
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
      `  sudo apt-get install ${missing.flatMap(({ packages }) => packages).join(' ')}\n` +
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
