/** The profiles of the Firefoxes that outlast a test file. Each names the process that uses it. */
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { waitFor } from './wait.js';

const PID_SUFFIX = '.pid';

/** `launch` gets a new profile's folder, and resolves to a puppeteer browser. */
export async function launchWithProfile(profiles, launch) {
  const profile = mkdtempSync(path.join(profiles, 'firefox-'));
  const browser = await launch(profile);
  writeFileSync(profile + PID_SUFFIX, String(browser.process().pid));
  return browser;
}

/**
 * Vitest tears down without waiting for its worker to end, so the worker's Firefox may still be
 * writing to its profile. It is therefore ended here first.
 */
export async function removeProfiles(profiles) {
  for (const name of readdirSync(profiles).filter((each) => each.endsWith(PID_SUFFIX))) {
    // Puppeteer makes each browser the leader of a process group.
    const group = Number(readFileSync(path.join(profiles, name), 'utf8'));
    // The number of a Firefox that died long ago may be another's by now.
    if (readProcess(group, 'cmdline').includes(profiles)) killGroup(group);
    else if (readProcess(group, 'cmdline') !== '') continue;
    await waitFor(`Firefox ${group} to end`, () => !isRunning(group), { interval: 20 });
  }
  rmSync(profiles, { recursive: true, force: true });
}

/** Empty once the process has gone. */
function readProcess(pid, file) {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'utf8');
  } catch {
    return '';
  }
}

function killGroup(group) {
  try {
    process.kill(-group, 'SIGKILL');
  } catch (error) {
    if (error.code !== 'ESRCH') throw error;
  }
}

/** Zombies do not count: in a container, nothing may ever reap them. */
function isRunning(group) {
  return readdirSync('/proc').some((pid) => {
    const [state, , itsGroup] = readProcess(pid, 'stat').split(') ').at(-1).split(' ');
    return Number(itsGroup) === group && state !== 'Z';
  });
}
