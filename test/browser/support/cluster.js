// A cluster as an operator runs it: nats-server and each node on a machine of its own.
import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { promisify } from 'node:util';
import { startNats } from '../../unit/support/nats.js';
import { signalErizos } from './outages.js';
import { startLan } from './lan.js';
import { resources } from './resources.js';
import { MAIN, startServer } from './server.js';
import { waitFor } from './wait.js';

const PORT = 3001;
const NATS_MONITOR_PORT = 8222;

/** Starts the bus, beside `size` machines for `startNode`. Call it before launching Chromium. */
export async function startCluster(size, config = {}) {
  const [busMachine, ...free] = await startLan(size + 1);
  const nats = await startNats({
    launcher: busMachine.enter,
    host: busMachine.publicIp,
    args: ['--http_port', String(NATS_MONITOR_PORT)],
  });
  resources.add({ close: () => nats.close() });
  const env = {
    ERIZO_BUS: nats.url,
    ERIZO_SUPERSERVICE_ID: 'super',
    ERIZO_SUPERSERVICE_KEY: randomBytes(24).toString('hex'),
  };

  /** How many messages NATS has taken and delivered. */
  async function busMessages() {
    const response = await fetch(`http://${busMachine.publicIp}:${NATS_MONITOR_PORT}/varz`);
    const { in_msgs: sent, out_msgs: delivered } = await response.json();
    return { sent, delivered };
  }

  return {
    nats,
    busMessages,
    /** For all nodes, or for one. Returns the function that heals it. */
    cutBus: (node) => busMachine.unplug(node?.machine),
    startNode: (role = 'all') => startNode(free.shift(), { role, env, config }),
  };
}

async function startNode(machine, { role, env, config }) {
  const server = await startServer({
    behind: machine,
    port: PORT,
    workers: 1,
    args: ['--host', '0.0.0.0', '--node-role', role],
    demo: role !== 'agent',
    // SIGTERM would wait for the clients to move.
    stopSignal: 'SIGINT',
    env,
    config,
  });
  const execute = (...command) => {
    const [file, ...args] = [...machine.enter, ...command];
    return promisify(execFile)(file, args, { env: { ...process.env, ...env }, maxBuffer: 2 ** 26 });
  };
  let hasExited = false;
  void server.exited.then(() => (hasExited = true));

  /** Of its one ErizoJS. The demo serves them over loopback only. */
  async function stats() {
    const url = `http://127.0.0.1:${PORT}/demo/stats`;
    const { stdout } = await execute('curl', '--silent', '--fail', '--noproxy', '*', url);
    return JSON.parse(stdout)[0];
  }

  /** Resolves to the exit code. */
  async function drain(how = 'SIGTERM') {
    if (how === 'SIGTERM') process.kill(server.pid, how);
    else await execute(process.execPath, MAIN, 'drain', `${machine.publicIp}:${PORT}`);
    await waitFor('the node to drain', () => hasExited, { timeout: 90_000 });
    return (await server.exited)[0];
  }

  /** Its kernel lives on, and closes its sockets. */
  function kill() {
    signalErizos(server, 'SIGKILL');
    process.kill(server.pid, 'SIGKILL');
  }

  return { ...server, machine, address: machine.publicIp, stats, drain, kill };
}
