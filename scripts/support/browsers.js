import { existsSync, readFileSync, realpathSync, statSync } from 'node:fs';
import path from 'node:path';
import { findExecutable } from './processes.js';
import { ROOT, ScriptError } from './project.js';

/** Holds a link, named after the browser, to each one that `npm test` had to download. */
export const DOWNLOADED_BROWSERS = path.join(ROOT, '.cache/browsers');

export const BROWSERS = {
  chromium: {
    setting: 'ERIZO_TEST_CHROMIUM',
    commands: ['chromium', 'chromium-browser', 'google-chrome'],
    debianPackage: 'chromium',
  },
  firefox: {
    setting: 'ERIZO_TEST_FIREFOX',
    commands: ['firefox-esr', 'firefox'],
    debianPackage: 'firefox-esr',
  },
};

/** Snaps expect the host's namespaces. Ubuntu starts them through a link or a short script. */
function isSnap(executable) {
  const target = realpathSync(executable);
  if (path.basename(target) === 'snap') return true;
  return statSync(target).size < 16_384 && readFileSync(target, 'utf8').includes('/snap/bin/');
}

/** The executable of `chromium` or `firefox`, or undefined. */
export function findBrowser(name, env = process.env) {
  const { setting, commands } = BROWSERS[name];
  if (env[setting]) {
    const chosen = findExecutable(env[setting], env.PATH);
    if (!chosen) throw new ScriptError(`${setting} is "${env[setting]}", which is no executable.`);
    return chosen;
  }
  const installed = commands
    .map((command) => findExecutable(command, env.PATH))
    .find((executable) => executable && !isSnap(executable));
  const downloaded = path.join(DOWNLOADED_BROWSERS, name);
  return installed ?? (existsSync(downloaded) ? realpathSync(downloaded) : undefined);
}
