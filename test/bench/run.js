// `npm run bench`: does what needs the network, then measures inside a network namespace.
import { join } from 'node:path';
import { run } from '../../scripts/support/processes.js';
import { announce, main, ROOT, ScriptError } from '../../scripts/support/project.js';
import { buildGenerator } from './generator.js';
import { loadServers, parseOptions } from './options.js';

await main(async () => {
  const options = parseOptions();
  for (const server of await loadServers(options.servers)) {
    await server.install?.();
    const advice = server.missing?.();
    if (advice) throw new ScriptError(`${advice}\nOr leave ${server.name} out of --servers.`);
  }
  announce('Building the load generator');
  buildGenerator();
  const measure = [process.execPath, join(import.meta.dirname, 'measure.js')];
  return run(process.execPath, [
    join(ROOT, 'scripts/isolate.js'),
    ...measure,
    JSON.stringify(options),
  ]);
});
