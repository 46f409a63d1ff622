import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { findExecutable, isRoot, runOrFail } from '../../../scripts/support/processes.js';
import { ScriptError } from '../../../scripts/support/project.js';

export const run = ([command, ...args], cwd) => runOrFail(command, args, { cwd });

export function output([command, ...args], cwd) {
  return execFileSync(command, args, { cwd, encoding: 'utf8' }).trim();
}

/** Calls an exported function in a network namespace of its own. Its argument travels as JSON. */
export function isolated(moduleUrl, exported, argument) {
  const entry = fileURLToPath(new URL('isolated-main.js', import.meta.url));
  const node = process.execPath;
  const call = [moduleUrl, exported.name, JSON.stringify(argument)];
  return run([node, 'scripts/isolate.js', node, entry, ...call]);
}

export function requireRootWith(...tools) {
  if (!isRoot() || !tools.every((tool) => findExecutable(tool))) {
    throw new ScriptError(`Run this check as root, after: apt-get install ${tools.join(' ')}`);
  }
}
