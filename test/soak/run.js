// `npm run test:soak`: builds, then runs soak.js inside a network namespace.
import { cpSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Command } from 'commander';
import { compile } from '../../scripts/support/compile.js';
import { run, runOrFail } from '../../scripts/support/processes.js';
import { announce, main, ROOT } from '../../scripts/support/project.js';
import { buildGenerator } from '../bench/generator.js';
import { wholeNumber } from '../bench/options.js';
import { buildTsanAddon } from './tsan.js';

const ADDON = 'build/Release/erizo.node';

const options = new Command('npm run test:soak --')
  .description('Fails unless the server ends a long run with the resources that it began with.')
  .option('--seconds <count>', 'of calls that close in mid-traffic', wholeNumber(0, 1500), 1200)
  .option('--rooms <count>', 'to create, use and delete afterwards', wholeNumber(0, 30_000), 10_000)
  .option(
    '--crowd <seconds>',
    'then 25 meet for so long, and leave at once',
    wholeNumber(0, 1500),
    0,
  )
  .option('--tsan', 'run the addon under ThreadSanitizer, and judge no memory')
  .option('--no-build', 'use the addon and the load generator as they are')
  .parse()
  .opts();

await main(async () => {
  if (options.build) {
    announce('Building');
    if (!options.tsan) await runOrFail(process.execPath, [join(ROOT, 'scripts/build-addon.js')]);
    buildGenerator();
  }
  const addon = options.tsan ? await buildTsanAddon(options.build) : join(ROOT, ADDON);
  await compile();

  // The server runs from a copy, which can have another addon and which no later build disturbs.
  const checkout = mkdtempSync(join(tmpdir(), 'erizo-soak-'));
  try {
    for (const name of ['dist', 'package.json']) {
      cpSync(join(ROOT, name), join(checkout, name), { recursive: true });
    }
    cpSync(addon, join(checkout, ADDON));
    symlinkSync(join(ROOT, 'node_modules'), join(checkout, 'node_modules'));
    return await run(process.execPath, [
      join(ROOT, 'scripts/isolate.js'),
      process.execPath,
      join(import.meta.dirname, 'soak.js'),
      JSON.stringify({ ...options, checkout }),
    ]);
  } finally {
    rmSync(checkout, { recursive: true, force: true });
  }
});
