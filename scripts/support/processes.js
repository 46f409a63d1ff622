import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { accessSync, constants } from 'node:fs';
import { constants as osConstants } from 'node:os';
import path from 'node:path';
import { ROOT, ScriptError } from './project.js';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'];

export const isRoot = () => process.getuid?.() === 0;

/** The full path of an executable, or undefined. A user's PATH often lacks the sbin folders. */
export function findExecutable(name, searchPath = `${process.env.PATH}:/usr/sbin:/sbin`) {
  const candidates = name.includes('/')
    ? [path.resolve(name)]
    : searchPath.split(':').map((folder) => path.resolve(folder, name));
  return candidates.find((candidate) => {
    try {
      accessSync(candidate, constants.X_OK);
      return true;
    } catch {
      return false;
    }
  });
}

export function succeeds(command, args, options = {}) {
  return spawnSync(command, args, { stdio: ['pipe', 'ignore', 'ignore'], ...options }).status === 0;
}

/**
 * Runs a command on this terminal and resolves to its exit code. A signal that stops this script
 * goes to the command first, and the script ends only after the command has. `onOutput` gets a
 * copy of the standard output.
 */
export async function run(command, args, { cwd = ROOT, onOutput } = {}) {
  const stdio = ['inherit', onOutput ? 'pipe' : 'inherit', 'inherit'];
  const child = spawn(command, args, { cwd, stdio });
  child.stdout?.setEncoding('utf8').on('data', onOutput).pipe(process.stdout);
  let stoppedBy;
  const forward = (signal) => {
    stoppedBy = signal;
    child.kill(signal);
  };
  for (const signal of STOP_SIGNALS) process.on(signal, forward);
  try {
    const [code, signal] = await once(child, 'close');
    const exitCode = code ?? 128 + osConstants.signals[signal];
    if (stoppedBy) process.exit(128 + osConstants.signals[stoppedBy]);
    return exitCode;
  } catch (error) {
    throw new ScriptError(`Could not run ${command}: ${error.message}`);
  } finally {
    for (const signal of STOP_SIGNALS) process.off(signal, forward);
  }
}

export async function runOrFail(command, args, options) {
  const code = await run(command, args, options);
  if (code !== 0) {
    throw new ScriptError(`\`${[command, ...args].join(' ')}\` failed with exit code ${code}.`);
  }
}
