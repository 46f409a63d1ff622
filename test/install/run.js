// `npm run test:install -- CHECK...`: installs the last commit as a user would, and makes a call.
import { rmSync } from 'node:fs';
import { announce, main, ScriptError } from '../../scripts/support/project.js';
import { Workspace } from './support/workspace.js';

const CHECKS = ['tarball', 'git', 'gyp', 'node', 'docker', 'bare'];

await main(async () => {
  const args = process.argv.slice(2);
  const names = args.filter((arg) => arg !== '--keep');
  if (names.length === 0 || names.some((name) => !CHECKS.includes(name))) {
    throw new ScriptError(`Usage: npm run test:install -- [--keep] ${CHECKS.join('|')}...`);
  }
  const workspace = await Workspace.create();
  const failed = [];
  for (const name of names) {
    announce(`Checking ${name}`);
    try {
      await (await import(`./checks/${name}.js`)).check(workspace);
      announce(`${name} passed`);
    } catch (error) {
      console.error(error);
      announce(`${name} FAILED`);
      failed.push(name);
    }
  }
  if (failed.length > 0 || args.includes('--keep')) announce(`Kept ${workspace.folder}`);
  else rmSync(workspace.folder, { recursive: true });
  console.log(`${names.length - failed.length} passed, ${failed.length} failed`);
  return Number(failed.length > 0);
});
