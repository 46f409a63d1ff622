import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync } from 'node:fs';
import { rmSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { builtinModules } from 'node:module';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { build } from 'esbuild';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { compile } from '../../../scripts/support/compile.js';
import { opensslFingerprint } from '../../../scripts/support/openssl.js';
import { ROOT } from '../../../scripts/support/project.js';

const manifest = JSON.parse(readFileSync(path.join(ROOT, 'package.json'), 'utf8'));
const app = mkdtempSync(path.join(tmpdir(), 'erizo-package-'));
const installed = path.join(app, 'node_modules/erizo-one');
let packed;

const runInApp = (program) =>
  execFileSync(process.execPath, ['--input-type=module', '--eval', program], {
    cwd: app,
    encoding: 'utf8',
  }).trim();

beforeAll(async () => {
  const isSource = (file) => !/^(\.git|\.cache|node_modules|dist|build.*|data)$/.test(file);
  const filter = (file) => isSource(path.relative(ROOT, file));
  cpSync(ROOT, installed, { recursive: true, filter });
  symlinkSync(path.join(ROOT, 'node_modules'), path.join(installed, 'node_modules'));
  // Some versions of npm run `prepare` even with --ignore-scripts.
  writeFileSync(path.join(installed, 'package.json'), JSON.stringify({ ...manifest, scripts: {} }));
  await compile(installed);
  const report = execFileSync('npm', ['pack', '--dry-run', '--json'], { cwd: installed });
  const [{ files }] = Object.values(JSON.parse(report));
  packed = files.map((file) => file.path);
});

afterAll(() => rmSync(app, { recursive: true }));

test('the package holds what builds and runs, and nothing else', () => {
  expect(new Set(packed.map((file) => file.split('/')[0]))).toEqual(
    new Set([
      ...['package.json', 'README.md', 'LICENSE', 'dist'],
      ...['CMakeLists.txt', 'binding.gyp', 'native', 'scripts'],
    ]),
  );
  const needed = ['dist/erizo.js', 'dist/demo/public/index.html', 'scripts/build-addon.js'];
  expect(packed).toEqual(expect.arrayContaining([...needed, manifest.bin.erizo]));
});

test('packed modules import only packed files, Node and run-time dependencies', async () => {
  const { metafile } = await build({
    absWorkingDir: installed,
    entryPoints: packed.filter((file) => file.endsWith('.js')),
    ...{ bundle: true, packages: 'external', platform: 'node', format: 'esm' },
    ...{ metafile: true, write: false, outdir: 'unused', logLevel: 'error' },
  });
  const available = new Set([...packed, ...builtinModules, ...Object.keys(manifest.dependencies)]);
  const imported = Object.values(metafile.inputs).flatMap(({ imports }) => imports);
  const names = imported.map((each) => each.path.replace(/^node:/, ''));
  expect(names).toContain('fastify');
  expect(names.filter((name) => !available.has(name) && name !== '<runtime>')).toEqual([]);
});

test.each(['.', './client', './nuve', './policy'])(
  'the export %s has a source for its types',
  (name) => {
    const source = manifest.exports[name].types.replace(/^\.\/dist(.*)\.d\.ts$/, 'lib$1.ts');
    expect(existsSync(path.join(ROOT, source))).toBe(true);
  },
);

test('the client and the server import by name, where there is no DOM', () => {
  const program = `
    import { startServer } from 'erizo-one';
    import { Room, Stream } from 'erizo-one/client';
    console.log(typeof window, typeof startServer, typeof Room, typeof Stream);`;
  expect(runInApp(program)).toBe('undefined function function function');
});

test('the server SDK is one module to import and to require, and loads only its own files', async () => {
  const program = `
    import { createRequire } from 'node:module';
    import { API } from 'erizo-one/nuve';
    const N = createRequire(process.cwd() + '/')('erizo-one/nuve');
    console.log(N.API === API, ...Object.keys(N));`;
  expect(runInApp(program)).toBe('true API Nuve NuveError verifyWebhook');
  const { metafile } = await build({
    absWorkingDir: installed,
    entryPoints: [manifest.exports['./nuve'].default],
    ...{ bundle: true, platform: 'node', metafile: true, write: false },
  });
  const folders = Object.keys(metafile.inputs).map((file) => path.dirname(file));
  expect(new Set(folders)).toEqual(new Set(['dist/nuve/sdk']));
});

test('a package whose install script did not run names the remedy', () => {
  const program = `
    import { startServer } from 'erizo-one';
    await startServer({ demo: true, port: 0, mediaPort: 0 }).catch((e) => console.log(e.message));`;
  expect(runInApp(program)).toMatch(
    /npm explore erizo-one -- npm run install.*npm approve-scripts erizo-one/,
  );
});

test('an OpenSSL update is noticed even when its files keep their size and time', () => {
  const folder = path.join(app, 'openssl');
  mkdirSync(folder);
  const fingerprintOf = (contents) => {
    writeFileSync(path.join(folder, 'libcrypto.a'), contents);
    utimesSync(path.join(folder, 'libcrypto.a'), 0, 0);
    return opensslFingerprint(folder);
  };
  expect(fingerprintOf('old')).toBe(fingerprintOf('old'));
  expect(fingerprintOf('new')).not.toBe(fingerprintOf('old'));
});
