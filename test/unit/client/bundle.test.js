import { fileURLToPath } from 'node:url';
import { runInNewContext } from 'node:vm';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { expect, test } from 'vitest';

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
  expect(globals.Erizo.Room({ token: '' }).state).toBe(0);
  expect(gzipSync(text).length).toBeLessThan(40_000);
});
