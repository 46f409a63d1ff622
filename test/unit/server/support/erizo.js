import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { onTestFinished, vi } from 'vitest';
import { WebSocket } from 'ws';
import { signallingUrl } from '../../../../lib/client/token.ts';
import { writeProject } from '../../config/support.js';
import { TestClient } from '../../controller/support/client.js';

const MAIN = fileURLToPath(new URL('../../../../dist/cli/main.js', import.meta.url));
const DEFAULT_FLAGS = ['--port', '0', '--media-port', '0', '--workers', '2'];

export const eventually = (check) => vi.waitFor(check, { timeout: 20_000, interval: 20 });

export const runErizo = (...flags) => runCommand('start', ...DEFAULT_FLAGS, ...flags);

/** Runs `erizo` in an empty folder, as the leader of its own process group, as a shell would. */
export function runCommand(...args) {
  const cwd = writeProject({});
  const child = spawn(process.execPath, [MAIN, ...args], {
    cwd,
    detached: true,
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const erizo = {
    cwd,
    pid: child.pid,
    stdout: '',
    stderr: '',
    kill: (signal) => child.kill(signal),
  };
  child.stdout.on('data', (data) => (erizo.stdout += data));
  child.stderr.on('data', (data) => (erizo.stderr += data));
  // ErizoJS inherits the pipes, so this waits for it too.
  erizo.ended = once(child, 'close').then(([code, signal]) => code ?? signal);
  onTestFinished(async () => {
    child.kill('SIGTERM');
    await erizo.ended;
  });
  return erizo;
}

export async function connectTo(url, options) {
  const socket = new WebSocket(url, { origin: 'http://app.test', ...options });
  const client = new TestClient((text) => socket.send(text));
  socket.on('message', (data) => client.receive(data.toString()));
  const closed = new Promise((resolve) =>
    socket.on('close', (code, reason) => {
      client.closeReason = String(reason);
      resolve(code);
    }),
  );
  await once(socket, 'open');
  return Object.assign(client, { socket, closed });
}

/** Joins where the token says, as a browser would. */
export async function joinWith(token, socketOptions) {
  return (await connectTo(signallingUrl(token), socketOptions)).join(token);
}

export async function startErizo(...flags) {
  const erizo = runErizo(...flags);
  const url = await eventually(() => {
    const [found] = /https?:\/\/\S+(?=\n)/.exec(erizo.stdout) ?? [];
    if (!found) throw new Error(`No URL was printed:\n${erizo.stderr}`);
    return found;
  });

  async function token(room = 'room') {
    const response = await fetch(`${url}/createToken`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ username: 'user', role: 'presenter', room }),
    });
    return response.text();
  }

  const connect = () => connectTo(`${url.replace('http', 'ws')}/signalling`);
  const join = async (room) => (await connect()).join(await token(room));
  const stats = async () => (await fetch(`${url}/demo/stats`)).json();
  return Object.assign(erizo, { url, token, connect, join, stats });
}
