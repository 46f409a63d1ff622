import { execFileSync, spawnSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { availableParallelism, machine } from 'node:os';
import path from 'node:path';
import { timed } from './fuzz-timing.js';
import { installSystemPackages } from './install.js';
import { findExecutable, run, runOrFail } from './processes.js';
import { announce, ROOT, ScriptError } from './project.js';
import { TO_BUILD, TO_TEST } from './requirements.js';
import { SANITIZER_OPTIONS, withoutAddressRandomisation } from './sanitizers.js';

/** Each target of test/fuzz/native/, with the sources whose coverage is reported for it. */
export const NATIVE_TARGETS = {
  packets:
    /^(rtp\/(rtp_header|header_extensions|rtcp)|codecs\/(?!frame_|filler|vp9_layers)|transport\/\w+_framing)/,
  ordering: /^rtp\/(repair_buffer|sequence|receive_statistics)/,
  feedback: /^congestion\//,
  call: /^(media\/|connection\/(uplink|downlink|rtp_router|rtcp_sender|unconfirmed_video))/,
  transport: /^transport\/(ice_lite_(port|transport)|dtls_)/,
  recording: /^(recording\/(recorded_|capture_clock)|codecs\/(frame_assembler|filler|vp9_layers))/,
};

const CLANG_SUFFIXES = [22, 21, 20, 19, 18, 17, 16, 15, 14].map((version) => `-${version}`);
const MAX_INPUT_SIZE = 4096;
const MAX_SECONDS_PER_INPUT = 60;

/** The tools of one release of LLVM, if its libFuzzer is installed too. */
function toolsOf(suffix) {
  const [clang, profdata, cov] = ['clang++', 'llvm-profdata', 'llvm-cov'].map((name) =>
    findExecutable(name + suffix),
  );
  if (!clang || !profdata || !cov) return undefined;
  const hasRuntime = [`-${machine()}`, ''].some((variant) => {
    const { stdout } = spawnSync(clang, [`-print-file-name=libclang_rt.fuzzer${variant}.a`]);
    return existsSync(String(stdout).trim());
  });
  return hasRuntime ? { clang, profdata, cov } : undefined;
}

const findTools = () => [...CLANG_SUFFIXES, ''].map(toolsOf).find(Boolean);

const LLVM = {
  name: 'clang with libFuzzer and llvm-cov',
  packages: ['clang', 'libclang-rt-dev', 'llvm'],
  isPresent: () => findTools() !== undefined,
};

export async function buildFuzzer() {
  await installSystemPackages([...TO_BUILD, TO_TEST.find(({ name }) => name === 'gtest'), LLVM]);
  const tools = findTools();
  // CMake forgets a folder's options when its compiler changes.
  const directory = path.join(ROOT, `build-native/fuzz-${path.basename(tools.clang)}`);
  announce(`Building the fuzzer with ${tools.clang}`);
  await runOrFail('cmake', [
    ...['-S', ROOT, '-B', directory, '--log-level=WARNING', `-DCMAKE_CXX_COMPILER=${tools.clang}`],
    ...['-DERIZO_TESTS=ON', '-DERIZO_FUZZ=ON', '-DERIZO_SANITIZERS=address,undefined'],
  ]);
  const jobs = process.env.CMAKE_BUILD_PARALLEL_LEVEL || String(availableParallelism());
  await runOrFail('cmake', ['--build', directory, '--target', 'erizo_fuzz', '--parallel', jobs]);
  return { ...tools, binary: path.join(directory, 'erizo_fuzz') };
}

/** The arguments of `env` that run the fuzzer. */
function invocation(variables, command) {
  const assignments = Object.entries({ ...SANITIZER_OPTIONS, ...variables });
  return [...assignments.map((pair) => pair.join('=')), ...withoutAddressRandomisation(command)];
}

export function replay({ binary }, target, file) {
  const input = path.resolve(process.env.INIT_CWD ?? '.', file);
  if (!existsSync(input)) throw new ScriptError(`There is no ${input}`);
  const variables = { ERIZO_FUZZ_TARGET: target, LLVM_PROFILE_FILE: '/dev/null' };
  return run('env', invocation(variables, [binary, input]));
}

function lineCoverage({ profdata, cov }, binary, profile, sources) {
  execFileSync(profdata, ['merge', profile, '-o', `${profile}.merged`]);
  const report = execFileSync(cov, [
    ...['export', '-summary-only', binary, `-instr-profile=${profile}.merged`],
  ]);
  const lines = JSON.parse(report)
    .data[0].files.filter(({ filename }) =>
      sources.test(path.relative(path.join(ROOT, 'native'), filename)),
    )
    .map(({ summary }) => summary.lines);
  const [covered, count] = ['covered', 'count'].map((key) =>
    lines.reduce((sum, each) => sum + each[key], 0),
  );
  return `${covered} of ${count} (${((100 * covered) / count).toFixed(1)}%)`;
}

export async function fuzzNative(fuzzer, target, seconds) {
  const folder = path.join(ROOT, '.cache/fuzz', target);
  const [corpus, binary, profile, log] = ['corpus', 'erizo_fuzz', 'profile', 'log'].map((name) =>
    path.join(folder, name),
  );
  mkdirSync(corpus, { recursive: true });
  rmSync(profile, { force: true });
  // A build during the run must not change the binary that the profile describes.
  copyFileSync(fuzzer.binary, binary);
  const args = invocation(
    { ERIZO_FUZZ_TARGET: target, ERIZO_FUZZ_CORPUS: corpus, LLVM_PROFILE_FILE: profile },
    [
      ...[binary, corpus, `-max_total_time=${seconds}`, `-artifact_prefix=${folder}/`],
      ...[`-max_len=${MAX_INPUT_SIZE}`, `-timeout=${MAX_SECONDS_PER_INPUT}`],
      ...['-len_control=0', '-entropic_scale_per_exec_time=1'],
    ],
  );
  const outcome = await timed(() => run('sh', ['-c', 'exec env "$@" 2>"$0"', log, ...args]));

  const output = readFileSync(log, 'utf8');
  const progress = [...output.matchAll(/^#(\d+)\s.*cov: (\d+).*$/gm)].at(-1);
  const figures = { executions: Number(progress?.[1] ?? 0), edges: Number(progress?.[2] ?? 0) };
  if (!outcome.passed) {
    console.error(output.slice(progress?.index));
    return { ...outcome, ...figures };
  }
  const lines = lineCoverage(fuzzer, binary, profile, NATIVE_TARGETS[target]);
  return { ...outcome, ...figures, lines };
}
