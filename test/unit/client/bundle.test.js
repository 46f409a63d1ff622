import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { runInNewContext } from 'node:vm';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { compile } from '../../../scripts/support/compile.js';
import { ROOT } from '../../../scripts/support/project.js';

const EVENT_MAKERS = ['ConnectionEvent', 'LicodeEvent', 'RoomEvent', 'StreamEvent'];
const EXPORTS = [...EVENT_MAKERS, 'Logger', 'Room', 'Stream', 'resumePlayback'].sort();

test('the package exports the client by name, and nothing more', async () => {
  await compile();
  const program = `import * as Erizo from 'erizo-one/client';
    const { name, code } = await Erizo.Room({ token: '' }).connect().catch((error) => error);
    console.log(JSON.stringify([Object.keys(Erizo), name, code]));`;
  const output = execFileSync(process.execPath, ['--input-type=module', '-e', program], {
    cwd: ROOT,
  });
  expect(JSON.parse(output)).toEqual([EXPORTS, 'ErizoError', 'unauthorized']);
});

test('the bundle needs no DOM to load, adds one global, and is under 40 KB gzipped', async () => {
  const { outputFiles } = await build({
    entryPoints: [fileURLToPath(new URL('../../../lib/client/global.ts', import.meta.url))],
    bundle: true,
    minify: true,
    write: false,
  });
  const [{ text }] = outputFiles;
  const globals = {};
  runInNewContext(text, globals);
  expect(Object.keys(globals)).toEqual(['Erizo']);
  expect(Object.keys(globals.Erizo).sort()).toEqual(EXPORTS);
  expect(globals.Erizo.Room({ token: '' }).state).toBe(0);
  expect(gzipSync(text).length).toBeLessThan(40_000);
});
