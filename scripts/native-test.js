// Builds and runs the GoogleTest suite: native-test.js [plain|asan|tsan]... [GoogleTest arguments]
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';

const root = join(import.meta.dirname, '..');
const SANITIZERS = { plain: '', asan: 'address,undefined', tsan: 'thread' };
const TEST_TIMEOUT_MS = 10 * 60 * 1000;
const SANITIZER_OPTIONS = {
  ASAN_OPTIONS: 'detect_leaks=1:detect_stack_use_after_return=1',
  UBSAN_OPTIONS: 'print_stacktrace=1',
  TSAN_OPTIONS: 'halt_on_error=1:second_deadlock_stack=1',
};

function run([command, ...args], options = {}) {
  const { status, signal, error } = spawnSync(command, args, { stdio: 'inherit', ...options });
  if (error || signal) console.error(`${command}: ${error?.message ?? `ended by ${signal}`}`);
  return status === 0;
}

const works = ([command, ...args]) => spawnSync(command, args).status === 0;

function build(variant, directory) {
  const configured = ['build.ninja', 'Makefile'].some((file) => existsSync(join(directory, file)));
  const configure = [
    ...['cmake', '-S', root, '-B', directory, '--log-level=WARNING', '-DERIZO_TESTS=ON'],
    `-DERIZO_SANITIZERS=${SANITIZERS[variant]}`,
    ...(works(['ninja', '--version']) ? ['-G', 'Ninja'] : []),
  ];
  return (
    (configured || run(configure)) &&
    run(['cmake', '--build', directory, '--parallel', String(availableParallelism())])
  );
}

// Older sanitizers crash at start where the kernel randomises addresses widely.
function withoutAddressRandomisation(command) {
  const prefix = ['setarch', '--addr-no-randomize'];
  return works([...prefix, 'true']) ? [...prefix, ...command] : command;
}

/** A failed build, a crash, a sanitizer's report or an empty run counts as one failure. */
function test(variant, testArguments) {
  console.log(`Native tests: ${variant}`);
  const directory = join(root, 'build-native', variant);
  if (!build(variant, directory)) return { passed: 0, failed: 1 };

  const report = join(directory, `report-${process.pid}.json`);
  const binary = join(directory, 'erizo_tests');
  const command = [binary, '--gtest_brief=1', ...testArguments, `--gtest_output=json:${report}`];
  const succeeded = run(variant === 'plain' ? command : withoutAddressRandomisation(command), {
    env: { ...SANITIZER_OPTIONS, ...process.env },
    timeout: TEST_TIMEOUT_MS,
  });
  const suites = existsSync(report) ? JSON.parse(readFileSync(report, 'utf8')).testsuites : [];
  rmSync(report, { force: true });

  const tests = suites.flatMap((suite) => suite.testsuite);
  const passed = tests.filter((it) => it.result === 'COMPLETED' && !it.failures).length;
  const failed = Math.max(tests.length - passed, succeeded && passed > 0 ? 0 : 1);
  return { passed, failed };
}

const args = process.argv.slice(2);
const testArguments = args.filter((argument) => argument.startsWith('-'));
const variants = args.filter((argument) => !argument.startsWith('-'));
const unknown = variants.find((variant) => !Object.hasOwn(SANITIZERS, variant));
if (unknown !== undefined) {
  console.error(`There is no variant "${unknown}". Choose plain, asan or tsan.`);
  process.exit(2);
}

let passed = 0;
let failed = 0;
for (const variant of variants.length > 0 ? variants : Object.keys(SANITIZERS)) {
  const result = test(variant, testArguments);
  passed += result.passed;
  failed += result.failed;
}
console.log(`${passed} passed, ${failed} failed`);
process.exitCode = failed === 0 ? 0 : 1;
