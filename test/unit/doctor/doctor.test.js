import { execFile, execFileSync, spawn } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import {
  chmodSync,
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { createServer } from 'node:net';
import path from 'node:path';
import { text as readAll } from 'node:stream/consumers';
import { expect, onTestFinished, test, vi } from 'vitest';
import { checkFfmpeg } from '../../../lib/cli/doctor/recording.ts';
import { checkTls } from '../../../lib/cli/doctor/tls.ts';
import { isRoot } from '../../../scripts/support/processes.js';
import { ROOT } from '../../../scripts/support/project.js';
import { writeConfig, writeProject } from '../config/support.js';

const FREE_PORTS = ['--port', '0', '--media-port', '0', '--workers', '2'];
/** Root's privilege would pass the kernel's cap on buffers. */
const UNPRIVILEGED = isRoot() ? ['setpriv', '--bounding-set=-net_admin'] : [];
const IS_CAPPED = ['rmem', 'wmem'].some(
  (name) => Number(readFileSync(`/proc/sys/net/core/${name}_max`, 'utf8')) < 8 * 1024 * 1024,
);

/** Resolves to the exit code and, by check, `status: text -> remedy` for each finding. */
async function doctor({
  flags = [],
  under = [],
  root = ROOT,
  env = {},
  cwd = writeProject({}),
} = {}) {
  const main = path.join(root, 'dist/cli/main.js');
  const [command, ...args] = [...under, process.execPath, main, 'doctor', ...FREE_PORTS, ...flags];
  const [code, output] = await new Promise((resolve) => {
    execFile(command, args, { cwd, env: { ...process.env, ...env } }, (error, stdout) =>
      resolve([error?.code ?? 0, stdout]),
    );
  });
  const result = { code, output };
  const findings = output
    .replace(/\n +->/g, ' ->')
    .matchAll(/^(ok|note|warning|failure) +(.{13})(.*)/gm);
  for (const [, status, name, text] of findings) {
    if (status !== 'ok') expect(text).toContain(' -> ');
    result[name.trim()] = `${result[name.trim()] ?? ''}${status}: ${text}\n`;
  }
  return result;
}

const matching = (patterns) =>
  Object.fromEntries(
    Object.entries(patterns).map(([name, each]) => [name, expect.stringMatching(each)]),
  );

async function occupy(holder) {
  onTestFinished(() => void holder.close());
  await once(holder, 'listening');
  return String(holder.address().port);
}

function makeCertificate(extensions = ['-addext', 'subjectAltName=DNS:media.test']) {
  const folder = writeProject({});
  const [cert, key] = ['cert.pem', 'key.pem'].map((name) => path.join(folder, name));
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 30';
  const rest = ['-subj', '/CN=media.test', '-out', cert, '-keyout', key, ...extensions];
  execFileSync('openssl', [...request.split(' '), ...rest], { stdio: 'ignore' });
  return { cert, key, chain: [] };
}

test('a sound machine passes, and the doctor leaves nothing behind', async () => {
  const cwd = writeProject({});
  const { cert, key } = makeCertificate();
  const flags = ['--public-ip', '203.0.113.7', '--tls-cert', cert, '--tls-key', key];
  expect(await doctor({ cwd, flags })).toMatchObject({
    code: 0,
    ...matching({
      libraries: /^ok: .*libnice 0\.\d+\.\d+, libsrtp 2\.\d+\.\d+, OpenSSL 3\./,
      config: /^ok/,
      addresses: /^ok: .*203\.0\.113\.7/,
      GSO: /^ok/,
      TLS: /^ok.*\nok.*media\.test/,
      'data folder': /^ok/,
      FFmpeg: /^ok: FFmpeg \S+ runs/,
      recordings: /recordings can be created, with [\d.]+ GB free/,
      media: /^ok: 100 packets .* ICE-lite/,
    }),
  });
  expect(readdirSync(cwd)).toEqual(['package.json']);
});

test('media crosses full ICE, and the STUN server hears nothing', async () => {
  const heard = [];
  const stun = createSocket('udp4').on('message', (message) => heard.push(message));
  const stunport = await occupy(stun.bind(0, '127.0.0.1'));
  const flags = ['--config', writeConfig({ erizo: { stunserver: '127.0.0.1', stunport } })];
  expect((await doctor({ flags })).media).toMatch(/^ok: 100 packets .* full ICE/);
  expect(heard).toEqual([]);
});

test('each fault of a bad setup is named with its remedy', async () => {
  const tcp = await occupy(createServer().listen(0, '127.0.0.1'));
  const udp = await occupy(createSocket('udp4').bind(0, '127.0.0.1'));
  const cwd = writeProject({ file: '', 'bin/openssl': '#!/bin/sh\necho OpenSSL 99.0.0\n' });
  chmodSync(path.join(cwd, 'bin/openssl'), 0o755);
  const result = await doctor({
    cwd,
    flags: [
      ...['--port', tcp, '--media-port', udp, '--public-ip', '10.1.2.3', '--data-dir', 'file/data'],
      ...['--tls-cert', makeCertificate().cert, '--tls-key', makeCertificate().key],
    ],
    env: { PATH: `${cwd}/bin:${process.env.PATH}` },
    under: ['prlimit', '--nofile=512', ...UNPRIVILEGED],
  });
  expect(result).toMatchObject({
    code: 1,
    ...matching({
      libraries: /warning: .*OpenSSL 99\.0\.0.*npm run install/,
      'TCP port': `^failure: TCP port ${tcp} .*in use.*--port`,
      'UDP ports': `^failure: UDP port ${udp} is in use.*--media-port`,
      addresses: /^warning: .*private.*--public-ip/,
      buffers: IS_CAPPED ? /^warning: .*sysctl -w net\.core\.rmem_max=8388608/ : /^ok/,
      'file limit': /^warning: .* 512 files.*LimitNOFILE/,
      TLS: /^failure: .*is not the key of.*--tls-key/,
      'data folder': /^failure: .*--data-dir/,
      recordings: /^warning: .*cannot be used.*recording_path/,
      media: /^ok/,
    }),
  });
});

test('a media port that is taken for TCP is a warning', async () => {
  const port = await occupy(createServer().listen(0, '127.0.0.1'));
  const result = await doctor({ flags: ['--media-port', port] });
  expect(result['ICE-TCP']).toMatch(
    new RegExp(`^warning: TCP port ${port} is in use.*--media-port`),
  );
});

test('with no network at all, the checks that send notice', async () => {
  const under = ['unshare', ...(isRoot() ? [] : ['--map-root-user']), '--net'];
  expect(await doctor({ under })).toMatchObject({
    code: 1,
    ...matching({
      addresses: /^warning: .*only this machine/,
      GSO: /^warning: .*failed/,
      media: /^failure: .*loopback/,
    }),
  });
});

test('media fails, with the reason, when the port range is full', async () => {
  const port = await occupy(createSocket('udp4').bind(0, '127.0.0.1'));
  const flags = ['--config', writeConfig({ erizo: { minport: port, maxport: port } })];
  expect(await doctor({ flags })).toMatchObject({
    code: 1,
    ...matching({ 'UDP ports': /^failure/, media: /^failure: .*no free UDP port/ }),
  });
});

test('a server warns once of capped buffers, however many processes it has', async () => {
  const config = writeConfig({ erizoAgent: { prerunProcesses: 2 } });
  const [command, ...args] = [
    ...UNPRIVILEGED,
    process.execPath,
    path.join(ROOT, 'dist/cli/main.js'),
  ];
  const server = spawn(command, [...args, 'start', ...FREE_PORTS, '--config', config], {
    cwd: path.dirname(config),
  });
  onTestFinished(() => void server.kill());
  const log = readAll(server.stderr);
  await once(server.stdout, 'data');
  server.kill();
  expect((await log).match(/ErizoJS started/g)).toHaveLength(2);
  expect((await log).match(/sysctl -w/g) ?? []).toHaveLength(IS_CAPPED ? 1 : 0);
});

test('a bad setting is a failed check', async () => {
  const { code, config } = await doctor({ flags: ['--workers', 'many'] });
  expect(code).not.toBe(0);
  expect(config).toMatch(/^failure: .*--workers/);
});

test.each([
  ['missing', undefined, /has not been built/],
  ['cut short, and so crashes its process', 8192, /ended \(SIG/],
])('an addon that is %s is a failure, and other checks go on', async (_, size, text) => {
  const root = writeProject({ 'package.json': readFileSync(path.join(ROOT, 'package.json')) });
  cpSync(path.join(ROOT, 'dist'), path.join(root, 'dist'), { recursive: true });
  symlinkSync(path.join(ROOT, 'node_modules'), path.join(root, 'node_modules'));
  if (size) {
    const addon = 'build/Release/erizo.node';
    mkdirSync(path.dirname(path.join(root, addon)), { recursive: true });
    writeFileSync(path.join(root, addon), readFileSync(path.join(ROOT, addon)).subarray(0, size));
  }
  expect(await doctor({ root, under: ['prlimit', '--core=0'] })).toMatchObject({
    code: 1,
    ...matching({ libraries: text, addresses: /^(ok|warning)/, output: /Not checked: .*media/ }),
  });
});

test.each([
  ['is about to expire', { days: 20 }, 'warning', /expires on/],
  ['has expired', { days: 31 }, 'failure', /expired on/],
  ['is not yet valid', { days: -1 }, 'failure', /not valid until/],
  ['names another host', { hostname: 'other.test' }, 'warning', /sent to other\.test/],
  ['has only a common name', { extensions: [] }, 'failure', /no subjectAltName/],
])(
  'a certificate that %s',
  async (_, { days = 0, hostname = 'media.test', extensions }, status, text) => {
    const tls = makeCertificate(extensions);
    vi.setSystemTime(Date.now() + days * 86_400_000);
    onTestFinished(() => void vi.useRealTimers());
    const findings = await checkTls({ tls, publicAddress: { hostname } });
    expect(findings.filter((each) => each.status !== 'ok')).toMatchObject([
      { status, text: expect.stringMatching(text) },
    ]);
  },
);

const FFMPEG = { path: 'ffmpeg', maxProcesses: 1, inputHosts: [], inputFolders: [] };

test.each([
  ['a note', {}, 'note'],
  ['a warning if inputs are listed', { inputFolders: ['/films'] }, 'warning'],
  ['a warning if its path was set', { path: '/nowhere/ffmpeg' }, 'warning'],
])('a missing FFmpeg is %s, and says what to install', async (_, settings, status) => {
  vi.stubEnv('PATH', writeProject({}));
  onTestFinished(() => void vi.unstubAllEnvs());
  expect(await checkFfmpeg({ ffmpeg: { ...FFMPEG, ...settings } })).toMatchObject([
    { status, ...matching({ text: /not found/, remedy: /apt-get install ffmpeg/ }) },
  ]);
});

const answering = (version, encoders = 'libopus libvpx libx264') =>
  `echo ffmpeg version ${version} Copyright >&2; echo ${encoders}`;

test.each([
  ['is old', answering('4.4.2-0ubuntu0.22.04.1'), 'warning', /4\.4\.2.* older than 5\.1/],
  ['is new', answering('n10.0'), 'ok', /10\.0 runs/],
  ['was built from git', answering('N-113000-g0123abc'), 'ok', /runs/],
  ['lacks an encoder', answering('7.1', 'libopus libvpx-vp9 libx264'), 'note', /lacks libvpx,/],
  ['is another program', 'echo hello', 'warning', /does not answer as FFmpeg/],
  ['cannot load', 'echo no libavcodec >&2; exit 127', 'warning', /no libavcodec/],
])('an FFmpeg that %s', async (_, script, status, text) => {
  const file = path.join(writeProject({ ffmpeg: `#!/bin/sh\n${script}\n` }), 'ffmpeg');
  chmodSync(file, 0o755);
  expect(await checkFfmpeg({ ffmpeg: { ...FFMPEG, path: file } })).toMatchObject([
    { status, ...matching({ text }) },
  ]);
});
