// Builds dist/. With --quick it leaves out the type declarations, which take most of the time.
import { parseArgs } from 'node:util';
import { compile } from './support/compile.js';
import { runOrFail } from './support/processes.js';
import { main } from './support/project.js';

await main(async () => {
  const { values } = parseArgs({ options: { quick: { type: 'boolean' } } });
  await compile();
  if (!values.quick) {
    await runOrFail('node_modules/.bin/tsc', ['--project', 'tsconfig.build.json']);
  }
});
