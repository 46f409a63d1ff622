import { spawn } from 'node:child_process';
import { createHmac, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { findExecutable } from '../../../scripts/support/processes.js';
import { IPV4_ADDRESS, isUdpPortBound } from './network.js';
import { resources } from './resources.js';
import { waitFor } from './wait.js';

const PORT = 3478;
const RELAY_PORTS = [20_000, 20_199];

/** Starts coturn on the namespace's address. It takes time-limited credentials. */
export async function startTurnServer() {
  const executable = findExecutable('turnserver');
  if (!executable) throw new Error('No turnserver found: run `npm test`, or install coturn.');
  const folder = mkdtempSync(path.join(tmpdir(), 'erizo-coturn-'));
  const secret = randomUUID();
  const child = spawn(
    executable,
    [
      ...['-n', '--no-cli', '--no-tcp', '--no-tls', '--no-dtls', '--verbose', '--log-file=stdout'],
      `--listening-ip=${IPV4_ADDRESS}`,
      ...[`--listening-port=${PORT}`, `--relay-ip=${IPV4_ADDRESS}`, '--relay-threads=1'],
      ...[`--min-port=${RELAY_PORTS[0]}`, `--max-port=${RELAY_PORTS[1]}`],
      ...['--realm=erizo.test', '--use-auth-secret', `--static-auth-secret=${secret}`],
      ...[`--pidfile=${folder}/pid`, `--userdb=${folder}/db`],
    ],
    { stdio: ['ignore', 'pipe', 'ignore'] },
  );
  let log = '';
  child.stdout.setEncoding('utf8').on('data', (text) => (log += text));
  const exited = once(child, 'exit');
  resources.add({
    report: () => `--- coturn\n${log.split('\n').slice(-20).join('\n')}`,
    async close() {
      child.kill('SIGKILL');
      await exited;
      rmSync(folder, { recursive: true });
    },
  });
  await waitFor('coturn to listen', () => isUdpPortBound(PORT));

  const username = `${Math.floor(Date.now() / 1000) + 3600}:server`;
  return {
    port: PORT,
    url: `turn:${IPV4_ADDRESS}:${PORT}`,
    secret,
    /** Good for an hour. */
    account: { username, password: createHmac('sha1', secret).update(username).digest('base64') },
    isRelayPort: (port) => port >= RELAY_PORTS[0] && port <= RELAY_PORTS[1],
  };
}
