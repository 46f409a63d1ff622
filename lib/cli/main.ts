#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { setFlagsFromString } from 'node:v8';
import { Command, CommanderError } from 'commander';
import * as v from 'valibot';
import { FLAGS, KEYS } from '../config/schema.js';
import { ErizoError } from '../protocol/errors.js';
import {
  doctor,
  drain,
  ExitCode,
  importRecords,
  key,
  start,
  token,
  type Flags,
} from './commands.js';
import { parseLifetime, parseName } from './token.js';

type FlagKey = keyof typeof FLAGS;

const EXIT_CODES_HELP = `
Exit codes:
  0  success, or stopped by SIGINT or SIGTERM
  1  could not start, or a check failed
  2  unknown command or flag
  3  wrong setting`;

const { version } = JSON.parse(
  readFileSync(new URL('../../package.json', import.meta.url), 'utf8'),
) as { version: string };

// A rush of joins would leave V8's young generation at 32 MB. Its limit can no longer be set here.
setFlagsFromString('--semi-space-growth-factor=1');

const program = new Command('erizo')
  .description('A WebRTC media server')
  .version(version)
  .addHelpText('after', EXIT_CODES_HELP)
  .exitOverride();

type Run = (flags: Flags, operands: string[]) => Promise<number>;

function addCommand(name: string, help: string, run: Run): Command {
  const command = program
    .command(name)
    .description(help)
    .option('--config <file>', 'settings (default: licode_config.js, if there is one)');
  return command.action(async () => {
    const values = command.opts<Flags>();
    const flags = command.options.map((each) => [`--${each.name()}`, values[each.attributeName()]]);
    process.exitCode = await run(Object.fromEntries(flags) as Flags, command.args);
  });
}

function addFlag(command: Command, setting: FlagKey): void {
  const [name, argument, help] = FLAGS[setting];
  // Only shown: as the option's own default it would override the environment and the file.
  const fallback = v.getDefault(KEYS[setting]);
  const isShown = typeof fallback === 'string' || typeof fallback === 'number';
  const suffix = isShown ? ` (default: ${String(fallback)})` : '';
  command.option(`${name} ${argument}`.trim(), help + suffix);
}

function exitCodeOf(error: unknown): number {
  // Commander has already printed its message.
  if (error instanceof CommanderError) return error.exitCode === 0 ? ExitCode.ok : ExitCode.usage;
  if (!(error instanceof ErizoError)) throw error;
  process.stderr.write(`error: ${error.message}\n`);
  return error.code === 'bad-request' ? ExitCode.config : ExitCode.failure;
}

process.title = 'erizo';

for (const command of [
  addCommand('start', 'run the server until it is interrupted', start),
  addCommand('doctor', 'check that `start` with these flags can serve a call', doctor),
]) {
  command.option('--demo', 'serve a meeting page that lets anyone in');
  for (const setting of Object.keys(FLAGS) as FlagKey[]) addFlag(command, setting);
}
addFlag(
  addCommand('key', "print the superservice's ID:KEY, for the REST API", key),
  'nuve.dataDir',
);
const tokenCommand = addCommand('token', 'print a token for WHIP, WHEP or Erizo.Room', token)
  .requiredOption(
    '--room <name>',
    "the room's id, or a name, which is created on first use",
    parseName,
  )
  .requiredOption('--role <role>', 'presenter, viewer or a role from the settings', parseName)
  .option('--username <name>', "the holder's name", parseName, 'anonymous')
  .option('--reusable', 'let it work any number of times, and after a restart')
  .option('--ttl <time>', 'such as 90s or 180d (default: 3m, or 365d if reusable)', parseLifetime);
addFlag(tokenCommand, 'nuve.dataDir');
addFlag(tokenCommand, 'erizoController.publicURL');
addFlag(tokenCommand, 'erizoController.listen_port');
const importCommand = addCommand(
  'import',
  "copy in Licode's services and rooms, or a single server's into a cluster",
  importRecords,
);
importCommand.argument(
  '[files...]',
  "what mongoexport wrote (default, with --bus: the data folder's database)",
);
addFlag(importCommand, 'nuve.dataDir');
addFlag(importCommand, 'cluster.bus');
const drainCommand = addCommand(
  'drain',
  "move a node's clients to other nodes, and stop it",
  drain,
);
drainCommand.argument(
  '[node]',
  'its id, host name or HOST:PORT (default: the one here, at --port)',
);
addFlag(drainCommand, 'cluster.bus');
addFlag(drainCommand, 'erizoController.listen_port');

try {
  await program.parseAsync();
} catch (error) {
  process.exitCode = exitCodeOf(error);
}
// The operator's config or policy may have left a timer or a socket open.
process.exit();
