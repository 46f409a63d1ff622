/** Tells the operator of settings that change nothing. */
import { distance } from 'fastest-levenshtein';
import { PERMISSION_NAMES } from './roles.js';
import { KNOWN_KEYS, LOOKALIKES } from './schema.js';
import { isObject } from './script.js';

const MAX_SLIP_DISTANCE = 2;
const ROLES_KEY = 'erizoController.roles';

/** One warning for each key that looks mistyped, and one for the rest and for `others`. */
export function warnOfUnused(
  origin: string,
  values: Map<string, unknown>,
  others: string[],
): string[] {
  const warnings: string[] = [];
  const unused: string[] = [];
  const review = (prefix: string, names: string[], known: string[]) => {
    for (const name of names.filter((each) => !known.includes(each))) {
      const [key, meant] = [prefix + name, suggestionFor(name, known)];
      if (meant === undefined) unused.push(key);
      else warnings.push(`${origin}: ${JSON.stringify(key)} is not a key. Did you mean ${meant}?`);
    }
  };
  review('', [...values.keys()], KNOWN_KEYS);
  const roles = values.get(ROLES_KEY);
  for (const [name, role] of Object.entries(isObject(roles) ? roles : {})) {
    if (isObject(role)) review(`${ROLES_KEY}.${name}.`, Object.keys(role), PERMISSION_NAMES);
  }
  const all = [...unused, ...others];
  if (all.length > 0) warnings.push(`${origin}: these keys have no effect: ${all.join(', ')}`);
  return warnings;
}

function suggestionFor(name: string, known: string[]): string | undefined {
  if (LOOKALIKES.includes(name)) return undefined;
  const gap = (other: string) => distance(name.toLowerCase(), other.toLowerCase());
  const nearest = known.reduce((best, other) => (gap(other) < gap(best) ? other : best));
  return gap(nearest) <= MAX_SLIP_DISTANCE ? nearest : undefined;
}
