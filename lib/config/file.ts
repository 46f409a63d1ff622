import { distance } from 'fastest-levenshtein';
import { ErizoError } from '../protocol/errors.js';
import { ALIASES, KEYS, LOOKALIKES } from './schema.js';
import { isObject, loadScript } from './script.js';

const MAX_SLIP_DISTANCE = 2;

const KNOWN_KEYS = [...Object.keys(KEYS), ...Object.values(ALIASES).flat()];
const isSection = (name: string) => KNOWN_KEYS.some((key) => key.startsWith(`${name}.`));

/** Licode's files write "not set" as an empty string. */
export const isSet = (value: unknown) => value !== undefined && value !== null && value !== '';

/** The values that a licode_config.js sets, by dotted key. */
export async function readConfigFile(file: string): Promise<Map<string, unknown>> {
  const exported = await loadScript(file);
  const config = isObject(exported) && 'default' in exported ? exported.default : exported;
  if (!isObject(config)) {
    throw new ErizoError('bad-request', `${file} must export an object: module.exports = config;`);
  }
  return flatten(config, file);
}

/** `origin` names the settings in an error. */
export function flatten(config: Record<string, unknown>, origin: string): Map<string, unknown> {
  const values = new Map<string, unknown>();
  const visit = (section: Record<string, unknown>, prefix: string) => {
    for (const [name, value] of Object.entries(section)) {
      const key = prefix + name;
      if (!isSet(value)) continue;
      if (isObject(value) && (prefix === '' || isSection(key))) visit(value, `${key}.`);
      else if (!isSection(key)) values.set(key, value);
      else throw new ErizoError('bad-request', `${origin}: ${key}: expected an object of settings`);
    }
  };
  visit(config, '');
  return values;
}

/** One warning for each key that looks mistyped, and one for all others that have no effect. */
export function warnOfUnusedKeys(file: string, keys: string[]): string[] {
  if (keys.length === 0) return [`${file} sets nothing. Does it end in module.exports = config;?`];
  const warnings = [];
  const unused = [];
  for (const key of keys.filter((each) => !KNOWN_KEYS.includes(each))) {
    const meant = suggestionFor(key);
    if (meant)
      warnings.push(`${file}: ${JSON.stringify(key)} is not a key. Did you mean ${meant}?`);
    else unused.push(key);
  }
  if (unused.length > 0) warnings.push(`${file}: these keys have no effect: ${unused.join(', ')}`);
  return warnings;
}

function suggestionFor(key: string): string | undefined {
  if (LOOKALIKES.includes(key)) return undefined;
  const gap = (known: string) => distance(key.toLowerCase(), known.toLowerCase());
  const nearest = KNOWN_KEYS.reduce((best, known) => (gap(known) < gap(best) ? known : best));
  return gap(nearest) <= MAX_SLIP_DISTANCE ? nearest : undefined;
}
