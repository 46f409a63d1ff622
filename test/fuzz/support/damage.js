/** Small changes to valid input, which get much further into a server than random input does. */
import fc from 'fast-check';

const AWKWARD_TEXTS = [
  '',
  '\r\n',
  '\0',
  ' ',
  '__proto__',
  'constructor',
  '\ud800',
  'x'.repeat(300),
];
const AWKWARD_NUMBERS = [-1, 0, 0.5, 255, 256, 65_536, 2 ** 31, 2 ** 32, 2 ** 53, 1e308];

const text = fc.oneof(
  fc.string({ maxLength: 4 }),
  fc.constantFrom(...AWKWARD_TEXTS),
  fc.constantFrom(...AWKWARD_NUMBERS).map(String),
);
// Unlike fc.nat(), it does not favour small numbers, and so the start of a message.
const position = fc.noBias(fc.nat());

export const pick = (list, number) => list[number % list.length];

export const textDamage = fc.record({
  unit: fc.constantFrom('character', 'word', 'line'),
  kind: fc.constantFrom('replace', 'insert', 'remove', 'repeat', 'borrow'),
  at: position,
  from: position,
  text,
});

const UNITS = { character: '', word: /\b/, line: /(?<=\n)/ };

export function damageText(original, { unit, kind, at, from, text }) {
  const parts = original.split(UNITS[unit]);
  const index = at % Math.max(parts.length, 1);
  const own = parts[index] ?? '';
  const changed = {
    replace: text,
    insert: text + own,
    remove: '',
    repeat: own.repeat(2 + (from % 40)),
    borrow: pick(parts, from) ?? '',
  };
  return parts.toSpliced(index, 1, changed[kind]).join('');
}

export const valueDamage = fc.record({
  kind: fc.constantFrom('junk', 'remove', 'similar', 'similar', 'borrow', 'borrow'),
  at: position,
  junk: fc.oneof(fc.jsonValue({ maxDepth: 2 }), text),
  number: fc.oneof(fc.nat(130), fc.constantFrom(...AWKWARD_NUMBERS)),
  edit: textDamage,
});

/** Every `[holder, key]` inside `value`. */
function placesIn(value) {
  if (typeof value !== 'object' || value === null) return [];
  return Object.keys(value).flatMap((key) => [[value, key], ...placesIn(value[key])]);
}

function similarTo(value, { number, edit }) {
  if (typeof value === 'string') return damageText(value, edit);
  if (typeof value === 'boolean') return !value;
  return Array.isArray(value) ? [...value, ...value] : number;
}

/** Changes one value. It may borrow one of the same name from `others`: a neighbour's id, say. */
export function damageValue(original, damage, others) {
  const copy = structuredClone(original);
  const [holder, key] = pick(placesIn(copy), damage.at) ?? [copy, 'extra'];
  const borrow = () => {
    const namesakes = placesIn([original, others]).filter((place) => place[1] === key);
    return structuredClone(pick(namesakes, damage.edit.from)?.[0][key]);
  };
  const replacements = {
    junk: () => damage.junk,
    remove: () => undefined,
    similar: () => similarTo(holder[key], damage),
    borrow,
  };
  holder[key] = replacements[damage.kind]();
  return copy;
}
