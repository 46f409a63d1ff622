// Gives better-sqlite3 its binary where its own install script has not run.
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { findExecutable, runOrFail, succeeds } from './processes.js';
import { ScriptError } from './project.js';

const packageFolder = () =>
  path.dirname(createRequire(import.meta.url).resolve('better-sqlite3/package.json'));

/** A binary that was made for another major version of Node does not. */
const sqliteLoads = (folder) =>
  succeeds(process.execPath, ['-e', 'new (require(process.argv[1]))().close()', folder]);

function nodeHeaders() {
  const prefixes = [process.env.npm_config_nodedir, path.join(process.execPath, '../..')];
  return prefixes
    .filter(Boolean)
    .map((prefix) => path.join(prefix, 'include/node'))
    .find((folder) => {
      const file = path.join(folder, 'node_version.h');
      const abi = new RegExp(`#define NODE_MODULE_VERSION ${process.versions.modules}\\b`);
      return existsSync(file) && abi.test(readFileSync(file, 'utf8'));
    });
}

/**
 * The package's own build needs Python and make, and optimises SQLite for minutes. Nuve's few
 * indexed queries wait for the disk rather than the processor, so this one does not optimise.
 */
async function compile(folder, headers, scratch) {
  const compiler = process.env.CXX ?? ['g++', 'c++', 'clang++'].find((it) => findExecutable(it));
  const options = readFileSync(path.join(folder, 'deps/defines.gypi'), 'utf8');
  const defines = [...options.matchAll(/'((?:HAVE|SQLITE)_[^']+)'/g)].map(([, it]) => `-D${it}`);
  const common = ['-c', '-O0', '-fPIC', '-pthread', '-w', '-DNDEBUG', '-D_FILE_OFFSET_BITS=64'];
  const [engine, binding, binary] = ['sqlite3.o', 'binding.o', 'better_sqlite3.node'].map((name) =>
    path.join(scratch, name),
  );
  const sources = path.join(folder, 'deps/sqlite3');
  await runOrFail(compiler, [
    ...[...common, ...defines, '-fvisibility=hidden', '-xc', '-std=c99'],
    ...[path.join(sources, 'sqlite3.c'), '-o', engine],
  ]);
  await runOrFail(compiler, [
    ...[...common, '-std=c++20', '-fno-rtti', '-fno-exceptions', '-I', headers, '-I', sources],
    ...['-DBUILDING_NODE_EXTENSION', '-DNODE_GYP_MODULE_NAME=better_sqlite3'],
    ...[path.join(folder, 'src/better_sqlite3.cpp'), '-o', binding],
  ]);
  await runOrFail(compiler, [
    ...['-shared', '-pthread', '-s', '-Wl,-Bsymbolic'],
    ...[engine, binding, '-o', binary],
  ]);
  return binary;
}

export async function buildSqlite() {
  const folder = packageFolder();
  if (sqliteLoads(folder)) return;
  const headers = nodeHeaders();
  if (headers) {
    // Outside build/, which the package's own script may be clearing at the same time.
    const scratch = mkdtempSync(path.join(folder, 'objects-'));
    try {
      const binary = await compile(folder, headers, scratch);
      const release = path.join(folder, 'build/Release');
      mkdirSync(release, { recursive: true });
      renameSync(binary, path.join(release, path.basename(binary)));
    } finally {
      rmSync(scratch, { recursive: true });
    }
  } else {
    // This Node came without its headers, so the package has to download them or a binary.
    await runOrFail('npm', ['run', 'install'], { cwd: folder });
  }
  if (!sqliteLoads(folder)) throw new ScriptError(`${folder} was built, but does not load.`);
}
