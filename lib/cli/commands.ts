/** What each command does. Each resolves to its exit code. */
import { loadConfig, type Config } from '../config/config.js';
import { ErizoError } from '../protocol/errors.js';
import { readSuperservice } from './superservice.js';
import { makeToken } from './token.js';

/** Inside the ten seconds that Docker allows. */
const STOP_DEADLINE_MS = 8000;

export const ExitCode = { ok: 0, failure: 1, usage: 2, config: 3 } as const;

/** By name, as typed: `--port`. */
export type Flags = Record<string, unknown>;

const configOf = (flags: Flags) => loadConfig({ flags, env: process.env, cwd: process.cwd() });
const print = (line: string) => process.stdout.write(`${line}\n`);

export async function start(flags: Flags): Promise<number> {
  const config = await configOf(flags);
  // The handlers stay: npm passes on a Ctrl-C that the terminal has already delivered.
  const stopRequested = new Promise((resolve) => {
    process.on('SIGINT', resolve).on('SIGTERM', resolve);
  }).then(() => setTimeout(giveUp, STOP_DEADLINE_MS));
  const { launchServer } = await import('./server.js');
  const server = await launchServer(config);
  print(
    [
      `${config.demo ? 'Open the demo at' : 'Listening on'} ${server.url}`,
      ...server.otherUrls.map((url) => `From other devices: ${url}`),
      ...(server.nuveUrl === server.url ? [] : [`The REST API is at ${server.nuveUrl}`]),
      ...hintsFor(config, flags),
    ].join('\n'),
  );
  await stopRequested;
  await server.close();
  return ExitCode.ok;
}

function giveUp(): never {
  process.stderr.write(`error: did not stop within ${String(STOP_DEADLINE_MS / 1000)} s\n`);
  process.exit(ExitCode.failure);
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
  const { superservice, dataDir } = await configOf(flags);
  const found = superservice ?? (await readSuperservice(dataDir));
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

export async function importLicode(flags: Flags, files: string[]): Promise<number> {
  const { importFiles } = await import('./import.js');
  print((await importFiles(await configOf(flags), files)).join('\n'));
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
