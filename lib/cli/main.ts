#!/usr/bin/env node
import { Command, Option } from 'commander';
import * as v from 'valibot';
import { loadConfig } from '../config/config.js';
import { FLAGS, KEYS } from '../config/schema.js';
import { ErizoError } from '../protocol/errors.js';
import { startServer } from './server.js';

async function start(values: Record<string, unknown>, command: Command): Promise<void> {
  const flags = Object.fromEntries(
    command.options.map((option) => [`--${option.name()}`, values[option.attributeName()]]),
  );
  const config = await loadConfig({ flags, env: process.env, cwd: process.cwd() });
  // The handlers stay: npm passes on a Ctrl-C that the terminal has already delivered.
  const stopRequested = new Promise((resolve) => {
    process.on('SIGINT', resolve).on('SIGTERM', resolve);
  });
  const server = await startServer(config);
  process.stdout.write(`${config.demo ? 'Open the demo at' : 'Listening on'} ${server.url}\n`);
  await stopRequested;
  await server.close();
  // The operator's config or policy may have left a timer or a socket open.
  process.exit();
}

process.title = 'erizo';

const program = new Command('erizo').description('A WebRTC media server');
const startCommand = program
  .command('start')
  .description('run the server until it is interrupted')
  .option('--config <file>', 'settings (default: licode_config.js, if there is one)')
  .option('--demo', 'serve a meeting page that lets anyone in')
  .action(start);
for (const key of Object.keys(FLAGS) as (keyof typeof FLAGS)[]) {
  const [name, argument, help] = FLAGS[key];
  // Only shown: as the option's own default it would override the environment and the file.
  const fallback = v.getDefault(KEYS[key]);
  const suffix = fallback === undefined ? '' : ` (default: ${String(fallback)})`;
  startCommand.addOption(new Option(`${name} ${argument}`, help + suffix));
}

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof ErizoError)) throw error;
  program.error(`error: ${error.message}`);
}
