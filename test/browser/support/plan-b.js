import { fork } from 'node:child_process';
import { once } from 'node:events';
import { resources } from './resources.js';

/** Returns `ask(action, argument)` for the actions of plan-b-client.js, with its `child` process. */
export function startPlanBClient() {
  const child = fork(new URL('plan-b-client.js', import.meta.url), { execArgv: [] });
  const exited = new AbortController();
  child.on('exit', (code, signal) => exited.abort(`The Plan B client ended: ${code ?? signal}`));
  resources.add({ close: () => child.kill('SIGKILL') });
  async function ask(action, argument) {
    child.send({ action, argument });
    const [{ result }] = await once(child, 'message', { signal: exited.signal });
    return result;
  }
  return Object.assign(ask, { child });
}
