#!/usr/bin/env node
import { Command, InvalidArgumentError, Option } from 'commander';
import * as v from 'valibot';
import { resolveConfig, SETTINGS, type Config } from '../config/config.js';
import { ErizoError } from '../protocol/errors.js';
import { startServer } from './server.js';

type Setting = (typeof SETTINGS)[keyof typeof SETTINGS];

function flag(usage: string, description: string, setting: Setting): Option {
  return new Option(usage, description).default(setting.default).argParser((text) => {
    const result = v.safeParse(setting, text);
    if (!result.success) throw new InvalidArgumentError(`${result.issues[0].message}.`);
    return result.output;
  });
}

async function start(flags: Partial<Config>): Promise<void> {
  // The handlers stay: npm passes on a Ctrl-C that the terminal has already delivered.
  const stopRequested = new Promise((resolve) => {
    process.on('SIGINT', resolve).on('SIGTERM', resolve);
  });
  const server = await startServer(resolveConfig(flags));
  process.stdout.write(`${flags.demo ? 'Open the demo at' : 'Listening on'} ${server.url}\n`);
  await stopRequested;
  await server.close();
}

process.title = 'erizo';

const program = new Command('erizo').description('A WebRTC media server');
program
  .command('start')
  .description('run the server until it is interrupted')
  .option('--config <file>')
  .option('--demo', 'serve a meeting page that lets anyone in')
  .addOption(flag('--port <port>', 'HTTP port; 0 picks a free one', SETTINGS.port))
  .addOption(flag('--host <address>', 'address that HTTP listens on', SETTINGS.host))
  .addOption(flag('--media-port <port>', 'first UDP port; 0 picks a free one', SETTINGS.mediaPort))
  .addOption(flag('--public-ip <address>', 'address that clients send media to', SETTINGS.publicIp))
  .addOption(flag('--workers <count>', 'media threads', SETTINGS.workers))
  .action(start);

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof ErizoError)) throw error;
  program.error(`error: ${error.message}`);
}
