import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { findExecutable } from '../../../scripts/support/processes.js';
import { run } from './network.js';
import { resources } from './resources.js';

/** A network namespace, held by a process that ends when its input does. */
export async function makeNamespace() {
  const holder = spawn('unshare', ['--net', 'sh', '-c', 'echo; exec cat'], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  resources.add({ close: () => void holder.stdin.end() });
  await once(holder.stdout, 'data', { signal: AbortSignal.timeout(30_000) });
  const enter = [`--net=/proc/${holder.pid}/ns/net`];
  return {
    pid: holder.pid,
    enter: ['nsenter', ...enter],
    run: (tool, args, input) => run('nsenter', [...enter, findExecutable(tool), ...args], input),
  };
}

/** Runs `ip` commands in a namespace, or with `{ run }` in the tests' own. */
export const ip = (where, ...lines) => where.run('ip', ['-batch', '-'], `${lines.join('\n')}\n`);
