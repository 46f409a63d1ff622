import { ErizoError } from '../protocol/errors.js';
import { loadConfig, type Config } from './config.js';
import { FLAGS } from './schema.js';
import { isObject } from './script.js';

const optionOf = (flag: string) =>
  flag.slice(2).replace(/-(\w)/g, (_, letter: string) => letter.toUpperCase());

const FLAG_NAMES = ['--config', '--demo', ...Object.values(FLAGS).map(([name]) => name)];

/** For a server in someone else's program, whose environment and folder are not ours to read. */
export async function loadConfigFromOptions(options: unknown): Promise<Config> {
  if (!isObject(options)) throw new ErizoError('bad-request', 'Expected an object of options');
  const known = FLAG_NAMES.map(optionOf);
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown !== undefined) {
    const message = `${JSON.stringify(unknown)} is not an option. They are: ${known.join(', ')}`;
    throw new ErizoError('bad-request', message);
  }
  const { config = {} } = options;
  if (typeof config !== 'string' && !isObject(config)) {
    throw new ErizoError('bad-request', 'config: expected a path or an object of settings');
  }
  return loadConfig({
    flags: Object.fromEntries(FLAG_NAMES.map((flag) => [flag, options[optionOf(flag)]])),
    env: {},
    cwd: process.cwd(),
    inline: isObject(config) ? config : undefined,
    nameOfFlag: optionOf,
  });
}
