import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdirSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { ROOT } from '../../../scripts/support/project.js';
import { resources } from './resources.js';
import { waitFor } from './wait.js';

const LOGS = path.join(ROOT, '.cache/test-logs');
const REPORTED_LINES = 60;
let started = 0;

/**
 * Starts `erizo start --demo` from dist/, on free ports unless told otherwise. `config` becomes its
 * licode_config.js.
 */
export async function startServer({
  port = 0,
  workers = 2,
  args = [],
  env = {},
  config = {},
} = {}) {
  mkdirSync(LOGS, { recursive: true });
  const logFile = path.join(LOGS, `server-${process.pid}-${++started}.log`);
  const output = openSync(logFile, 'w');
  const flags = ['--port', String(port), '--media-port', '0', '--workers', String(workers)];
  const configFile = logFile.replace(/log$/, 'licode_config.js');
  writeFileSync(configFile, `module.exports = ${JSON.stringify(config)};\n`);
  const child = spawn(
    process.execPath,
    ['dist/cli/main.js', 'start', '--demo', '--config', configFile, ...flags, ...args],
    {
      cwd: ROOT,
      env: { ...process.env, ...env },
      stdio: ['ignore', output, output],
    },
  );
  closeSync(output);
  const exited = once(child, 'exit');
  const hasExited = () => child.exitCode !== null || child.signalCode !== null;
  const log = () => readFileSync(logFile, 'utf8');
  const report = () => `--- ${logFile}\n${log().split('\n').slice(-REPORTED_LINES).join('\n')}`;

  /** Resolves to the exit code. A server that ignores the signal is killed, and fails the test. */
  async function stop(signal = 'SIGTERM') {
    child.kill(signal);
    try {
      await waitFor(`the server to exit on ${signal}`, hasExited, { timeout: 15_000 });
    } finally {
      child.kill('SIGKILL');
    }
    return (await exited)[0];
  }
  resources.add({ close: stop, report });

  const url = await waitFor("the server's URL", () => {
    if (hasExited()) throw new Error('The server exited while starting');
    return /http:\/\/[\w.[\]:-]+:\d+(?=\D)/.exec(log())?.[0];
  }).catch((error) => {
    throw new Error(`${error.message}\n${report()}`);
  });

  async function request(route, options) {
    const response = await fetch(url + route, options);
    if (!response.ok) throw new Error(`${route}: ${response.status} ${await response.text()}`);
    return response;
  }

  async function createToken({
    username = 'user',
    role = 'presenter',
    room = 'room',
    mediaConfiguration,
  } = {}) {
    const response = await request('/createToken', {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ username, role, room, mediaConfiguration }),
    });
    return response.text();
  }

  const stats = async () => (await request('/demo/stats')).json();

  return { url, pid: child.pid, log, stop, createToken, stats };
}
