import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { runInNewContext } from 'node:vm';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { bundleClient, compile } from '../../../scripts/support/compile.js';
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
  const { code: text } = await bundleClient();
  const globals = {};
  runInNewContext(text, globals);
  expect(Object.keys(globals)).toEqual(['Erizo']);
  expect(Object.keys(globals.Erizo).sort()).toEqual(EXPORTS);
  expect(globals.Erizo.Room({ token: '' }).state).toBe(0);
  expect(gzipSync(text).length).toBeLessThan(40_000);
});

test('the bundle shortens no name that a browser, the server or an application knows', async () => {
  const { code, shortened } = await bundleClient();
  const read = (folder, pattern) =>
    readdirSync(path.join(ROOT, folder))
      .filter((file) => pattern.test(file))
      .map((file) => readFileSync(path.join(ROOT, folder, file), 'utf8'));
  const texts = [
    code,
    ...read('node_modules/typescript/lib', /^lib\.(dom|es).*\.d\.ts$/),
    ...read('lib/protocol', /^(signalling|connection|media|settings|stats)\.ts$/),
    ...read('docs', /^client.*\.md$/),
  ];
  const known = new Set(texts.flatMap((text) => text.match(/\b(on|is|has|was)[A-Z]\w*/g) ?? []));
  const { Room, Stream } = runInNewContext(`${code}; Erizo`);
  const members = [Room({ token: '' }), Stream({})].flatMap((object) =>
    Object.getOwnPropertyNames(Object.getPrototypeOf(object)),
  );
  expect(shortened).toContain('onReady');
  expect(shortened.filter((name) => known.has(name))).toEqual([]);
  expect(members.filter((name) => name.length <= 2)).toEqual(['pc']);
});
