import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { failure, ok, warning, type Finding } from './finding.js';
import type { Probe } from './probe-process.js';

export const REBUILD =
  'Rebuild: npm explore erizo-one -- npm run install (in a checkout: npm install; in Docker: a new image)';

const COMMAND_TIMEOUT_MS = 5000;

export async function checkLibraries(probe: Probe): Promise<Finding[]> {
  let versions;
  try {
    versions = await probe.request('versions', {});
  } catch (error) {
    return [failure(error, REBUILD)];
  }
  const { libnice, libsrtp, openssl, opensslBuilt } = versions;
  const loaded = ok(`The addon loads: libnice ${libnice}, libsrtp ${libsrtp}, OpenSSL ${openssl}`);
  const linked = readOpenSsl(`${openssl}\n${opensslBuilt}`);
  const system = await systemOpenSsl();
  if (!linked || !system || !isNewer(system, linked)) return [loaded];
  const text = `The system's OpenSSL ${system.version} is a newer build than the one in the addon`;
  return [loaded, warning(text, REBUILD)];
}

interface OpenSsl {
  version: string;
  /** NaN if unknown. */
  builtAt: number;
}

function readOpenSsl(text: string): OpenSsl | undefined {
  const version = /\d+\.\d+\.\d+/.exec(text)?.[0];
  const builtAt = Date.parse(/built on: (.*)/.exec(text)?.[1] ?? '');
  return version ? { version, builtAt } : undefined;
}

/** Distributions fix OpenSSL without changing its number, so the build date counts too. */
function isNewer(one: OpenSsl, other: OpenSsl): boolean {
  const order = one.version.localeCompare(other.version, 'en', { numeric: true });
  return order === 0 ? one.builtAt > other.builtAt : order > 0;
}

async function systemOpenSsl(): Promise<OpenSsl | undefined> {
  const ask = (command: string, ...args: string[]) =>
    promisify(execFile)(command, args, { timeout: COMMAND_TIMEOUT_MS }).then(
      ({ stdout }) => readOpenSsl(stdout),
      () => undefined,
    );
  return (
    (await ask('openssl', 'version', '-v', '-b')) ?? ask('pkg-config', '--modversion', 'openssl')
  );
}
