import { invalid, isSet } from './parse.js';
import { KNOWN_KEYS } from './schema.js';
import { isObject, loadScript } from './script.js';

const isSection = (name: string) => KNOWN_KEYS.some((key) => key.startsWith(`${name}.`));

/** The object that a configuration file exports. */
export async function readObject(file: string): Promise<Record<string, unknown>> {
  const exported = await loadScript(file);
  const config = isObject(exported) && 'default' in exported ? exported.default : exported;
  if (!isObject(config)) throw invalid(`${file} must export an object: module.exports = config;`);
  return config;
}

/** The values that are set, by dotted key. `origin` names the settings in an error. */
export function flatten(config: Record<string, unknown>, origin: string): Map<string, unknown> {
  const values = new Map<string, unknown>();
  const visit = (section: Record<string, unknown>, prefix: string) => {
    for (const [name, value] of Object.entries(section)) {
      const key = prefix + name;
      if (!isSet(value)) continue;
      if (isObject(value) && (prefix === '' || isSection(key))) visit(value, `${key}.`);
      else if (!isSection(key)) values.set(key, value);
      else
        throw invalid(
          `${origin}: ${key}: expected an object of settings, found ${Array.isArray(value) ? 'a list' : `a ${typeof value}`}`,
        );
    }
  };
  visit(config, '');
  return values;
}
