import { existsSync } from 'node:fs';
import { mkdir, readdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import path from 'node:path';
import * as esbuild from 'esbuild';
import { minifySync } from 'rolldown/utils';
import { ROOT, ScriptError } from './project.js';

const PAGES = ['demo/public', 'monitor/public'];
const FOR_BROWSERS = { bundle: true, minify: true, format: 'iife', target: 'es2022' };

/** Callbacks and predicates get short names in erizo.js, but for those that others know. */
const INTERNAL_NAMES = {
  mangleProps: /^(on|is|has|was)[A-Z]/,
  reserveProps: new RegExp(
    '^(is(Array|Connected|External|Finite|Integer|Intersecting|NaN|SafeInteger|WordLike)|' +
      'has(Audio|Data|Media|Own|OwnProperty|Screen|Video)|wasAbleToConnect)$',
  ),
};

/** The text of erizo.js, and the property names that it has shortened. */
export async function bundleClient(root = ROOT) {
  const { outputFiles, mangleCache } = await esbuild.build({
    ...FOR_BROWSERS,
    ...INTERNAL_NAMES,
    entryPoints: ['lib/client/global.ts'],
    absWorkingDir: root,
    mangleCache: {},
    write: false,
    logLevel: 'silent',
  });
  // This minifier reuses variables' names in a way that gzips 3% smaller.
  const compress = { target: FOR_BROWSERS.target };
  const { code, errors } = minifySync('erizo.js', outputFiles[0].text, { compress });
  if (errors.length > 0) throw new ScriptError(errors[0].message);
  return { code, shortened: Object.keys(mangleCache) };
}

/** Replaces a file in one step, so that a running server never reads half of it. */
async function writeIfChanged({ path: file, contents }) {
  if (existsSync(file) && (await readFile(file)).equals(contents)) return;
  await mkdir(path.dirname(file), { recursive: true });
  const temporary = `${file}.${process.pid}.tmp`;
  const isCommand = Buffer.from(contents.subarray(0, 2)).toString() === '#!';
  await writeFile(temporary, contents, { mode: isCommand ? 0o755 : 0o644 });
  await rename(temporary, file);
}

/** Deletes the modules whose source has gone: an import of one must fail here as in a new clone. */
async function removeOrphans(root) {
  for (const file of await readdir(path.join(root, 'dist'), { recursive: true })) {
    const source = file.replace(/\.(js|d\.ts)$/, '.ts');
    if (source === file || file === 'erizo.js') continue;
    if (!existsSync(path.join(root, 'lib', source))) {
      await rm(path.join(root, 'dist', file), { force: true });
    }
  }
}

/** Turns lib/ into dist/: the modules, the client bundle and the pages. Checks no types. */
export async function compile(root = ROOT) {
  const sources = await readdir(path.join(root, 'lib'), { recursive: true });
  const inLib = (files) => files.map((file) => `lib/${file}`);
  const isPage = (file) => PAGES.some((folder) => file.startsWith(`${folder}/`));
  const modules = sources.filter((file) => /(?<!\.d)\.ts$/.test(file) && !isPage(file));
  const page = sources.filter(
    (file) => isPage(file) && /(\/main\.ts|\.html|\.css|\.svg)$/.test(file),
  );
  const mirrored = { outbase: 'lib', outdir: 'dist' };
  const targets = [
    { ...mirrored, entryPoints: inLib(modules), format: 'esm', target: 'node20' },
    {
      ...FOR_BROWSERS,
      ...mirrored,
      entryPoints: inLib(page),
      loader: { '.html': 'copy', '.svg': 'copy' },
    },
  ];

  const results = await Promise.allSettled([
    ...targets.map(async (target) => {
      const options = { ...target, absWorkingDir: root, write: false, logLevel: 'silent' };
      await Promise.all((await esbuild.build(options)).outputFiles.map(writeIfChanged));
    }),
    bundleClient(root).then(({ code }) =>
      writeIfChanged({ path: path.join(root, 'dist/erizo.js'), contents: Buffer.from(code) }),
    ),
  ]);
  const failures = results.filter((result) => result.status === 'rejected');
  if (failures.length > 0) {
    throw new ScriptError(failures.map(({ reason }) => reason.message).join('\n'));
  }
  await removeOrphans(root);
}
