// Runs fuzz targets one after another: fuzz.js [TARGET...] [--seconds N] [--replay FILE]
import { parseArgs } from 'node:util';
import { fuzzGenerated } from './support/fuzz-generated.js';
import { buildFuzzer, fuzzNative, NATIVE_TARGETS, replay } from './support/fuzz-native.js';
import { requireNode } from './support/install.js';
import { announce, main, ScriptError } from './support/project.js';

const TARGETS = [...Object.keys(NATIVE_TARGETS), 'signalling'];
const USAGE = `Usage: npm run fuzz -- [TARGET...] [--seconds N]
       npm run fuzz -- TARGET --replay FILE
Targets: ${TARGETS.join(', ')}`;

const isNative = (target) => Object.hasOwn(NATIVE_TARGETS, target);
const usageError = (problem) => new ScriptError(`${problem}\n${USAGE}`);

function readArguments() {
  const options = { seconds: { type: 'string', default: '300' }, replay: { type: 'string' } };
  let parsed;
  try {
    parsed = parseArgs({ options, allowPositionals: true });
  } catch (error) {
    throw usageError(error.message);
  }
  const { values, positionals } = parsed;
  const unknown = positionals.find((target) => !TARGETS.includes(target));
  if (unknown !== undefined) throw usageError(`There is no target "${unknown}".`);
  if (!/^[1-9]\d{0,5}$/.test(values.seconds)) {
    throw usageError('--seconds takes a whole number from 1 to 999999.');
  }
  if (values.replay !== undefined && (positionals.length !== 1 || !isNative(positionals[0]))) {
    throw usageError('--replay needs exactly one of the native targets.');
  }
  const targets = positionals.length > 0 ? positionals : TARGETS;
  return { targets, seconds: Number(values.seconds), file: values.replay };
}

await main(async () => {
  requireNode();
  const { targets, seconds, file } = readArguments();
  const fuzzer = targets.some(isNative) ? await buildFuzzer() : undefined;
  if (file !== undefined) return replay(fuzzer, targets[0], file);

  const results = {};
  for (const target of targets) {
    announce(`Fuzzing ${target} for ${seconds} s`);
    results[target] = await (isNative(target)
      ? fuzzNative(fuzzer, target, seconds)
      : fuzzGenerated(seconds));
  }
  console.table(results);
  return Object.values(results).every(({ passed }) => passed) ? 0 : 1;
});
