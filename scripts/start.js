// `npm start`: from a new clone to a running demo.
import {
  build,
  installNpmPackages,
  installSystemPackages,
  requireNode,
} from './support/install.js';
import { main } from './support/project.js';
import { TO_BUILD } from './support/requirements.js';

await main(async () => {
  requireNode();
  await installSystemPackages(TO_BUILD);
  await installNpmPackages();
  await build();
});

if (process.exitCode === 0) {
  // The server takes this process over, so no parent stands between it and a signal.
  process.argv.splice(2, 0, 'start', '--demo');
  await import('../dist/cli/main.js');
}
