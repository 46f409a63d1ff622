import { fork } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { ErizoError } from '../../protocol/errors.js';
import { probeApi, type ProbeApi } from '../../protocol/probe.js';
import type { Remote } from '../../rpc/api.js';
import { RpcPeer } from '../../rpc/peer.js';

const REQUEST_TIMEOUT_MS = 20_000;

export type Probe = Remote<ProbeApi>;

export const erizoJsScript = (name: string) =>
  fileURLToPath(new URL(`../../../dist/erizojs/${name}`, import.meta.url));

/** Lends the process that loads the addon. If that crashes, its requests fail. */
export async function withProbe<Value>(use: (probe: Probe) => Promise<Value>): Promise<Value> {
  const child = fork(erizoJsScript('probe-main.js'), {
    execArgv: [],
    stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
  });
  const peer = new RpcPeer({
    serves: {},
    calls: probeApi,
    handlers: {},
    // A failed write means that the process is ending, which fails every open request.
    send: (message) => child.send(message, () => undefined),
    timeoutMs: REQUEST_TIMEOUT_MS,
    onProblem: () => undefined, // it is asked for nothing
  });
  const end = (reason: string) => {
    peer.close(new ErizoError('closed', `The process that loads the addon ended (${reason})`));
  };
  child.on('message', (message) => {
    peer.receive(message);
  });
  child.on('exit', (code, signal) => {
    end(signal ?? `exit code ${String(code)}`);
  });
  child.on('error', ({ message }) => {
    end(message);
  });
  try {
    return await use(peer);
  } finally {
    child.kill('SIGKILL');
  }
}
