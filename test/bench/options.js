import { join, resolve } from 'node:path';
import { Command, InvalidArgumentError } from 'commander';
import { ROOT } from '../../scripts/support/project.js';
import { SCENARIOS } from './scenarios.js';

const SERVER_MODULES = {
  'erizo-one': './erizo/server.js',
  medooze: './peers/medooze.js',
  janus: './peers/janus.js',
};

export async function loadServers(names) {
  return Promise.all(names.map(async (name) => (await import(SERVER_MODULES[name])).default));
}

const someOf = (choices) => (text) => {
  const names = [...new Set(text.split(','))];
  if (names.every((name) => choices.includes(name))) return names;
  throw new InvalidArgumentError(`Choose from ${choices.join(', ')}.`);
};

export const wholeNumber = (least, most) => (text) => {
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
  throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
};

export function parseOptions() {
  const servers = Object.keys(SERVER_MODULES);
  const scenarios = Object.keys(SCENARIOS);
  const usual = scenarios.filter((name) => !SCENARIOS[name].optional);
  const path = (text) => resolve(text);
  return new Command('npm run bench --')
    .description("Measures erizo-one's cost per packet beside other servers.")
    .option(
      '--scenarios <names>',
      'separated by commas; "capacity" and "browser" run only when named',
      someOf([...scenarios, 'browser']),
      usual,
    )
    .option('--servers <names>', 'separated by commas', someOf(servers), servers)
    .option('--rounds <count>', 'how often each is measured', wholeNumber(1, 20), 3)
    .option('--seconds <count>', 'the length of one measurement', wholeNumber(1, 60), 6)
    .option('--checkout <folder>', 'the built erizo-one to measure', path, resolve(ROOT))
    .option('--out <folder>', 'where the results go', path, join(ROOT, '.cache/bench'))
    .option('--verbose', "print the server's process ids, and the CPU time of its threads")
    .parse()
    .opts();
}
