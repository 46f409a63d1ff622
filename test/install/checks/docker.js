// Builds the Dockerfile with buildah, which needs no engine, and runs the image as its own user.
import assert from 'node:assert/strict';
import { announce } from '../../../scripts/support/project.js';
import { rtcStats } from '../../browser/support/index.js';
import { call, serve } from '../support/call.js';
import { isolated, output, requireRootWith, run } from '../support/commands.js';
import { makeDebian } from '../support/debian.js';

const PUBLIC_IP = '10.77.1.9';
const CHROOT = ['--isolation', 'chroot'];

async function buildImage(workspace, buildah) {
  const root = workspace.at('base');
  await makeDebian(root);
  const base = output([...buildah, 'from', 'scratch']);
  await run([...buildah, 'add', '--quiet', base, root, '/']);
  const searchPath = 'PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin';
  await run([...buildah, 'config', '--env', searchPath, base]);
  await run([...buildah, 'commit', '--quiet', '--rm', base, 'localhost/base']);
  // The OCI format has no health check.
  const options = [
    '--format',
    'docker',
    '--pull-never',
    '--build-arg',
    'BASE_IMAGE=localhost/base',
  ];
  const target = ['-f', 'docker/Dockerfile', '-t', 'localhost/erizo-one', '.'];
  await run([...buildah, 'bud', ...CHROOT, ...options, ...target], workspace.clone);
}

export async function runImage({ buildah, container, config }) {
  const inside = (...command) => [
    ...[...buildah, 'run', ...CHROOT, '--env', `PUBLIC_IP=${PUBLIC_IP}`, container, '--'],
    ...command,
  ];
  const recordPid = ['sh', '-c', 'echo $$ > /tmp/pid; exec "$@"', 'sh'];
  const erizo = (...args) => inside(...recordPid, ...config.Entrypoint, ...args);
  const checkHealth = () => run(inside(...config.Healthcheck.Test.slice(1)));
  // The server would not advertise an address of loopback by itself.
  await run(['ip', 'address', 'add', `${PUBLIC_IP}/32`, 'dev', 'lo']);

  assert.equal(output(inside('id', '-u')), '10001');
  assert.equal(
    output(inside('sh', '-c', 'for c in cc c++ gcc g++ ld; do command -v $c; done; :')),
    '',
  );
  const report = output(erizo('doctor'));
  assert.match(report, /^ok +FFmpeg /m);
  assert.match(report, /recordings +\/data\/recordings can be created/);
  await assert.rejects(checkHealth());

  const production = await serve(erizo(...config.Cmd));
  await checkHealth();
  await assert.rejects(production.createToken());
  assert.equal((await fetch('http://10.77.0.1:3001/healthz')).status, 200);
  // buildah answers a signal by killing its command, where an engine would pass the signal on.
  await run(inside('sh', '-c', 'kill -TERM $(cat /tmp/pid)'));
  assert.deepEqual(await production.exited, [0, null]);
  assert.notEqual(output(inside('find', '/data', '-type', 'f', '-user', 'erizo')), '');

  const [page] = await call(await serve(erizo('start', '--demo')));
  const candidates = await rtcStats(page, 'remote-candidate');
  assert(candidates.some(({ address, port }) => address === PUBLIC_IP && port === 40000));
}

export async function check(workspace) {
  requireRootWith('debootstrap', 'buildah');
  const storage = ['--root', workspace.at('images'), '--runroot', workspace.at('run')];
  const buildah = ['buildah', '--storage-driver', 'vfs', ...storage];
  await buildImage(workspace, buildah);
  announce('Image sizes');
  await run([...buildah, 'images']);

  const image = 'localhost/erizo-one';
  const { config } = JSON.parse(output([...buildah, 'inspect', '--type', 'image', image])).Docker;
  assert.deepEqual(Object.keys(config.ExposedPorts).sort(), ['3001/tcp', '40000/tcp', '40000/udp']);
  assert.deepEqual(Object.keys(config.Volumes), ['/data']);
  const container = output([...buildah, 'from', '--pull-never', image]);
  await isolated(import.meta.url, runImage, { buildah, container, config });
}
