import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  closeSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { ROOT } from '../../../scripts/support/project.js';
import { resources } from './resources.js';
import { waitFor } from './wait.js';

const LOGS = path.join(ROOT, '.cache/test-logs');
export const MAIN = path.join(ROOT, 'dist/cli/main.js');
const REPORTED_LINES = 60;
let started = 0;

/**
 * Starts `erizo start --demo` from dist/, on free ports unless told otherwise. `config` becomes its
 * licode_config.js. Without `demo`, or with a superservice in `env`, tokens come from the REST API.
 * `behind` is a `startNat()`, or a machine of `startLan()`.
 * `launcher` is a command that is given the server's own, and replaces itself with it.
 */
export async function startServer({
  port = 0,
  workers = 2,
  args = [],
  env = {},
  config = {},
  demo = true,
  stopSignal = 'SIGTERM',
  behind,
  launcher = behind?.enter ?? [],
  dataDir = mkdtempSync(path.join(tmpdir(), 'erizo-data-')),
} = {}) {
  mkdirSync(LOGS, { recursive: true });
  const logFile = path.join(LOGS, `server-${process.pid}-${++started}.log`);
  const output = openSync(logFile, 'w');
  const flags = ['--port', String(port), '--media-port', '0', '--workers', String(workers)];
  const configFile = logFile.replace(/log$/, 'licode_config.js');
  writeFileSync(configFile, `module.exports = ${JSON.stringify(config)};\n`);
  const places = ['--config', configFile, '--data-dir', dataDir];
  const [command, ...prefix] = [...launcher, process.execPath];
  const child = spawn(
    command,
    [...prefix, MAIN, 'start', ...(demo ? ['--demo'] : []), ...places, ...flags, ...args],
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
  async function halt(signal = stopSignal) {
    child.kill(signal);
    try {
      await waitFor(`the server to exit on ${signal}`, hasExited, { timeout: 15_000 });
    } finally {
      child.kill('SIGKILL');
    }
    return (await exited)[0];
  }
  const stop = (signal) =>
    halt(signal).finally(() => rmSync(dataDir, { recursive: true, force: true }));
  resources.add({ close: stop, report });

  const printedUrl = await waitFor("the server's URL", () => {
    if (hasExited()) throw new Error('The server exited while starting');
    return /https?:\/\/[\w.[\]:-]+:\d+(?=\D)/.exec(log())?.[0];
  }).catch((error) => {
    throw new Error(`${error.message}\n${report()}`);
  });

  const readyAt = performance.now();
  const url = behind ? `http://${behind.publicIp}:${port}` : printedUrl;
  const askForKey = () => execFileSync(process.execPath, [MAIN, 'key', ...places]).toString();
  const { ERIZO_SUPERSERVICE_ID: id, ERIZO_SUPERSERVICE_KEY: secret } = env;
  const key = secret ? `${id}:${secret}` : demo ? '' : askForKey();

  async function request(route, options) {
    const response = await fetch(url + route, options);
    if (!response.ok) throw new Error(`${route}: ${response.status} ${await response.text()}`);
    return response;
  }

  const authorization = `Basic ${btoa(key.trim())}`;

  function post(route, body) {
    return request(route, {
      method: 'POST',
      headers: { 'content-type': 'application/json', authorization },
      body: JSON.stringify(body),
    });
  }

  async function createToken({
    username = 'user',
    role = 'presenter',
    room = 'room',
    mediaConfiguration,
    p2p,
  } = {}) {
    const type = p2p ? 'p2p' : undefined;
    if (!key)
      return (
        await post('/createToken', { username, role, room, mediaConfiguration, type })
      ).text();
    const options = { getOrCreate: true, mediaConfiguration, p2p };
    const { _id } = await (await post('/rooms', { name: room, options })).json();
    return (await post(`/rooms/${_id}/tokens`, { username, role })).text();
  }

  const get = async (route) => (await request(route, { headers: { authorization } })).json();

  const stats = async () => (await request('/demo/stats')).json();

  const evict = (roomId, username) =>
    request(`/rooms/${roomId}/users/${username}`, { method: 'DELETE', headers: { authorization } });

  /** After `halt`: a new server with the same address and data. */
  const startAgain = () =>
    startServer({ port: new URL(url).port, workers, args, env, config, demo, behind, dataDir });

  return {
    url,
    readyAt,
    dataDir,
    pid: child.pid,
    exited,
    log,
    get,
    post,
    stop,
    halt,
    startAgain,
    createToken,
    evict,
    stats,
  };
}
