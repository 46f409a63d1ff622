// Runs clang-format and clang-tidy on the C++: native-lint.js [--fix] [files or folders]
// --fix reformats; what clang-tidy finds is left to a person.
import { execFile, execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { availableParallelism, tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';

const root = join(import.meta.dirname, '..');
const require = createRequire(import.meta.url);

// The newest clang-tidy is the fastest, as it skips system headers. Versions of clang-format
// disagree in details, and the code is formatted by 14.
const TIDY_COMMANDS = [22, 21, 20, 19, 18, 17, 16].map((version) => `clang-tidy-${version}`);
const FORMAT_COMMANDS = ['clang-format-14'];
const FOLDERS = ['test/native', 'native', 'test/bench/native', 'test/fuzz/native'];

function quit(message) {
  console.error(message);
  process.exit(2);
}

function findTool(preferred, name) {
  return (
    [...preferred, name].find((command) => spawnSync(command, ['--version']).status === 0) ??
    quit(`${name} is missing. On Debian or Ubuntu: sudo apt-get install ${name}`)
  );
}

function sourcesAt(path) {
  if (!existsSync(path)) quit(`There is no ${path}`);
  const paths = statSync(path).isDirectory()
    ? readdirSync(path, { recursive: true }).map((name) => join(path, name))
    : [path];
  return paths.filter((it) => /\.(h|cc)$/.test(it)).sort();
}

function compilerFlags() {
  const libraries = execFileSync('pkg-config', ['--cflags-only-I', 'nice', 'libsrtp2', 'openssl']);
  const systemFolders = [
    ...[...String(libraries).matchAll(/-I(\S+)/g)].map((match) => match[1]),
    dirname(require.resolve('node-addon-api')),
    createRequire(require.resolve('cmake-js'))('node-api-headers').include_dir,
  ];
  return [
    ...['-std=c++20', `-I${join(root, 'native')}`, `-I${join(root, 'test/native')}`],
    ...['-DNAPI_VERSION=8', '-DNAPI_CPP_EXCEPTIONS', '-DNODE_ADDON_API_CPP_EXCEPTIONS_ALL'],
    ...systemFolders.flatMap((folder) => ['-isystem', folder]),
  ];
}

/** One unit per folder, as in the build: most of the time goes into parsing library headers. */
function writeUnits(files, directory) {
  return [...new Set(files.map(dirname))].map((folder, index) => {
    const unit = join(directory, `unit-${index}.cc`);
    const members = files.filter((file) => dirname(file) === folder);
    writeFileSync(unit, members.map((file) => `#include "${file}"\n`).join(''));
    return unit;
  });
}

/** Prints a failed command's output in one piece, and resolves to whether it succeeded. */
function run([command, ...args]) {
  return new Promise((done) => {
    execFile(command, args, { maxBuffer: 64 * 1024 * 1024 }, (error, stdout, stderr) => {
      if (error) console.error(stdout + stderr || error.message);
      done(!error);
    });
  });
}

async function runAll(commands) {
  const waiting = commands.values();
  let succeeded = true;
  const work = async () => {
    for (const command of waiting) if (!(await run(command))) succeeded = false;
  };
  await Promise.all(Array.from({ length: availableParallelism() }, work));
  return succeeded;
}

const args = process.argv.slice(2);
const named = args.filter((argument) => argument !== '--fix').map((path) => resolve(path));
const everywhere = FOLDERS.map((path) => join(root, path));
const paths = named.length > 0 ? named : everywhere;
const files = paths.flatMap(sourcesAt);
if (files.length === 0) quit('There are no .h or .cc files to check.');

const format = findTool(FORMAT_COMMANDS, 'clang-format');
const tidy = findTool(TIDY_COMMANDS, 'clang-tidy');
const formatMode = args.includes('--fix') ? ['-i'] : ['--dry-run', '--Werror'];
const formatted = await run([format, ...formatMode, ...files]);

const tidyArguments = ['--quiet', `--config-file=${join(root, '.clang-tidy')}`];
const flags = compilerFlags();
const directory = mkdtempSync(join(tmpdir(), 'erizo-lint-'));
try {
  const units = writeUnits(files, directory);
  const tidied = await runAll(units.map((unit) => [tidy, ...tidyArguments, unit, '--', ...flags]));
  const verdict = (clean) => (clean ? 'clean' : 'FAILED');
  console.log(
    `${files.length} files. ${format}: ${verdict(formatted)}. ${tidy}: ${verdict(tidied)}.`,
  );
  process.exitCode = formatted && tidied ? 0 : 1;
} finally {
  rmSync(directory, { recursive: true });
}
