/** What each command does. Each resolves to its exit code. */
import { loadConfig, type Config } from '../config/config.js';
import { ErizoError } from '../protocol/errors.js';
import { findSuperservice } from './superservice.js';
import { makeToken } from './token.js';

/** Inside the ten seconds that Docker allows. */
const STOP_DEADLINE_MS = 8000;
/** A drain has its own bounds, which end sooner. */
const DRAIN_DEADLINE_MS = 60_000;

export const ExitCode = { ok: 0, failure: 1, usage: 2, config: 3 } as const;

/** By name, as typed: `--port`. */
export type Flags = Record<string, unknown>;

const configOf = (flags: Flags) => loadConfig({ flags, env: process.env, cwd: process.cwd() });
const print = (line: string) => process.stdout.write(`${line}\n`);

export async function start(flags: Flags): Promise<number> {
  const config = await configOf(flags);
  const interrupted = signalled('SIGINT', STOP_DEADLINE_MS);
  const terminated = signalled('SIGTERM', config.cluster ? DRAIN_DEADLINE_MS : STOP_DEADLINE_MS);
  const { launchServer } = await import('./server.js');
  const server = await launchServer(config);
  const hasController = config.cluster?.hasController ?? true;
  print(
    [
      `${config.demo && hasController ? 'Open the demo at' : 'Listening on'} ${server.url}`,
      ...server.otherUrls.map((url) => `From other devices: ${url}`),
      ...(server.nuveUrl === server.url ? [] : [`The REST API is at ${server.nuveUrl}`]),
      ...(hasController
        ? hintsFor(config, flags)
        : ['This node is an agent: it carries media only.']),
    ].join('\n'),
  );
  await Promise.race([interrupted, terminated.then(() => server.drain()), server.drained]);
  await server.close();
  return ExitCode.ok;
}

/** The handler stays: npm passes on a signal that the terminal has already delivered. */
async function signalled(signal: NodeJS.Signals, deadlineMs: number): Promise<void> {
  await new Promise((resolve) => process.on(signal, resolve));
  setTimeout(() => {
    process.stderr.write(`error: did not stop within ${String(deadlineMs / 1000)} s\n`);
    process.exit(ExitCode.failure);
  }, deadlineMs);
}

function hintsFor({ demo, tls, settings, superservice, dataDir }: Config, flags: Flags): string[] {
  const hints = [];
  if (tls === 'self-signed') {
    hints.push('The certificate is self-signed: each browser warns of it once.');
    if (settings['erizoController.listen_host'] === '127.0.0.1') {
      hints.push('Only this machine can connect. For other devices, add --host 0.0.0.0.');
    }
  }
  if (!demo) {
    const file = flags['--config'];
    const where = superservice ? [] : ['--data-dir', dataDir];
    if (superservice && typeof file === 'string') where.push('--config', file);
    const command = ['erizo', 'key', ...where].map(quoteForShell).join(' ');
    hints.push(`Clients need a token. For the REST API's id and key, run: ${command}`);
  }
  return hints;
}

function quoteForShell(word: string): string {
  return /^[\w./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

export async function key(flags: Flags): Promise<number> {
  const config = await configOf(flags);
  const { dataDir } = config;
  const found = await findSuperservice(config);
  if (!found) {
    throw new ErizoError(
      'not-found',
      `${dataDir} holds no key. Run \`erizo start\` once, or name its folder with --data-dir.`,
    );
  }
  print(`${found.id}:${found.key}`);
  return ExitCode.ok;
}

export async function token(flags: Flags): Promise<number> {
  print(await makeToken(await configOf(flags), flags));
  return ExitCode.ok;
}

export async function importRecords(flags: Flags, files: string[]): Promise<number> {
  const config = await configOf(flags);
  if (files.length === 0 && !config.cluster) {
    process.stderr.write(
      "error: missing required argument 'files', or --bus to copy the data folder\n",
    );
    return ExitCode.usage;
  }
  const { importDataFolder, importFiles } = await import('./import.js');
  const lines = await (files.length > 0 ? importFiles(config, files) : importDataFolder(config));
  print(lines.join('\n'));
  return ExitCode.ok;
}

export async function drain(flags: Flags, [node]: string[]): Promise<number> {
  const { drainNode } = await import('./drain.js');
  await drainNode(await configOf(flags), node, print);
  return ExitCode.ok;
}

export async function doctor(flags: Flags): Promise<number> {
  const config = await configOf(flags).catch((error: unknown) => {
    if (error instanceof ErizoError) return error;
    throw error;
  });
  const { runDoctor } = await import('./doctor/index.js');
  return runDoctor(config);
}
