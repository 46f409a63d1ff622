// Builds and runs the GoogleTest suite: native-test.js [plain|asan|tsan]... [GoogleTest arguments]
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { succeeds } from './support/processes.js';
import { SANITIZER_OPTIONS, withoutAddressRandomisation } from './support/sanitizers.js';

const root = join(import.meta.dirname, '..');
const SANITIZERS = { plain: '', asan: 'address,undefined', tsan: 'thread' };
// Every test runs under ASan, so `plain` would add nothing: it is for quick runs and debuggers.
const DEFAULT_VARIANTS = ['asan', 'tsan'];
const TEST_TIMEOUT_MS = 10 * 60 * 1000;

function run([command, ...args]) {
  const { status, signal, error } = spawnSync(command, args, { stdio: 'inherit' });
  if (error || signal) console.error(`${command}: ${error?.message ?? `ended by ${signal}`}`);
  return status === 0;
}

function build(variant, directory) {
  const configured = ['build.ninja', 'Makefile'].some((file) => existsSync(join(directory, file)));
  const configure = [
    ...['cmake', '-S', root, '-B', directory, '--log-level=WARNING', '-DERIZO_TESTS=ON'],
    `-DERIZO_SANITIZERS=${SANITIZERS[variant]}`,
    ...(succeeds('ninja', ['--version']) ? ['-G', 'Ninja'] : []),
  ];
  return (
    (configured || run(configure)) &&
    run(['cmake', '--build', directory, '--parallel', String(availableParallelism())])
  );
}

/** Runs one core's share of the tests. */
async function runShard(variant, directory, testArguments, index, total) {
  const report = join(directory, `report-${process.pid}-${index}.json`);
  const binary = join(directory, 'erizo_tests');
  const plain = [binary, '--gtest_brief=1', ...testArguments, `--gtest_output=json:${report}`];
  const [command, ...args] = variant === 'plain' ? plain : withoutAddressRandomisation(plain);
  const shard = { GTEST_SHARD_INDEX: String(index), GTEST_TOTAL_SHARDS: String(total) };
  const child = spawn(command, args, {
    stdio: 'inherit',
    env: { ...SANITIZER_OPTIONS, ...process.env, ...shard },
    timeout: TEST_TIMEOUT_MS,
  });
  const [status, signal] = await once(child, 'exit');
  if (signal) console.error(`${binary}: ended by ${signal}`);
  const suites = existsSync(report) ? JSON.parse(readFileSync(report, 'utf8')).testsuites : [];
  rmSync(report, { force: true });
  return { succeeded: status === 0, tests: suites.flatMap((suite) => suite.testsuite) };
}

/** A failed build, a crash, a sanitizer's report or an empty run counts as one failure. */
async function test(variant, testArguments) {
  console.log(`Native tests: ${variant}`);
  const directory = join(root, 'build-native', variant);
  if (!build(variant, directory)) return { passed: 0, failed: 1 };

  const length = availableParallelism();
  const shards = await Promise.all(
    Array.from({ length }, (_, index) =>
      runShard(variant, directory, testArguments, index, length),
    ),
  );
  const tests = shards.flatMap((shard) => shard.tests);
  const passed = tests.filter((it) => it.result === 'COMPLETED' && !it.failures).length;
  const succeeded = shards.every((shard) => shard.succeeded);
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
for (const variant of variants.length > 0 ? variants : DEFAULT_VARIANTS) {
  const result = await test(variant, testArguments);
  passed += result.passed;
  failed += result.failed;
}
console.log(`${passed} passed, ${failed} failed`);
process.exitCode = failed === 0 ? 0 : 1;
