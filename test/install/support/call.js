import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { announce } from '../../../scripts/support/project.js';
import {
  launchBrowser,
  startBlankSite,
  waitFor,
  waitForDecoding,
} from '../../browser/support/index.js';
import { failures, joinRoom, publish } from '../../browser/support/participant.js';
import { resources } from '../../browser/support/resources.js';
import { isolated } from './commands.js';

/** Runs a command that starts a server, and waits until it prints the server's port. */
export async function serve([command, ...args], { cwd, timeout = 60_000 } = {}) {
  const child = spawn(command, args, { cwd, stdio: ['ignore', 'pipe', 'inherit'] });
  let log = '';
  child.stdout.setEncoding('utf8').on('data', (text) => (log += text));
  child.stdout.pipe(process.stdout);
  const exited = once(child, 'exit');
  const hasExited = () => child.exitCode !== null || child.signalCode !== null;

  async function stop() {
    child.kill('SIGTERM');
    try {
      await waitFor('the server to exit', hasExited);
    } finally {
      child.kill('SIGKILL');
    }
    return (await exited)[0];
  }
  resources.add({ close: stop });

  const printedPort = () => {
    assert(!hasExited(), 'The server exited while starting');
    return /http:\/\/(?:[\d.]+|localhost):(\d+)\D/.exec(log)?.[1];
  };
  const port = await waitFor("the server's URL", printedPort, { timeout }).catch(async (error) => {
    await stop();
    throw error;
  });
  const url = `http://127.0.0.1:${port}`;

  async function createToken() {
    const response = await fetch(`${url}/createToken`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ username: 'user', role: 'presenter', room: 'room' }),
    });
    assert.equal(response.status, 200);
    return response.text();
  }
  return { url, stop, createToken, exited };
}

/** Two pages decode each other's video. `prepare` runs in each page first. Returns the pages. */
export async function call(server, prepare) {
  const [site, browser] = await Promise.all([startBlankSite(server), launchBrowser('chromium')]);
  const join = () => joinRoom({ server, site, browser, prepare });
  const pages = [await join(), await join()];
  for (const page of pages) await publish(page);
  for (const page of pages) {
    await waitForDecoding(page, 1);
    assert.deepEqual([...page.errors, ...(await failures(page))], []);
  }
  announce("Two pages decoded each other's video");
  return pages;
}

export async function serveOneCall({ command, cwd, prepare }) {
  const server = await serve(command, { cwd });
  await call(server, prepare);
  assert.equal(await server.stop(), 0);
}

/** In a new network namespace: starts a demo server, makes a call, and expects a clean exit. */
export function callThrough(command, cwd, prepare) {
  return isolated(import.meta.url, serveOneCall, { command, cwd, prepare });
}
