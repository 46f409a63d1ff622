/** Reads what `mongoexport` writes: JSON lines or one array, pretty or not, in extended JSON. */
import { ErizoError } from '../../protocol/errors.js';

export interface ExportedRecord {
  /** Its file, line and number, for messages. An array can be all on one line. */
  place: string;
  value: unknown;
}

export const badRecord = (place: string, problem: string) =>
  new ErizoError('conflict', `${place}: ${problem}`);

function finite(text: unknown): number | null {
  return Number.isFinite(Number(text)) ? Number(text) : null;
}

/** Each gives what Licode's REST API showed for a value of that type. */
const UNWRAP = new Map<string, (inner: unknown) => unknown>([
  ['$oid', (hex) => hex],
  ['$numberInt', finite],
  ['$numberDouble', finite],
  ['$numberLong', (digits) => (Number.isSafeInteger(Number(digits)) ? Number(digits) : digits)],
  ['$numberDecimal', (digits) => digits],
  ['$date', (time) => new Date(time as string | number).toJSON()],
  ['$undefined', () => null],
]);

function unwrap(_key: string, value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  const [entry, ...others] = Object.entries(value);
  const convert = entry && others.length === 0 ? UNWRAP.get(entry[0]) : undefined;
  return convert ? convert(entry?.[1]) : value;
}

/** The index after the brace that closes the one at `start`, or the end of the text. */
function endOfObject(text: string, start: number): number {
  let depth = 0;
  let isInString = false;
  for (let at = start; at < text.length; at++) {
    const character = text[at];
    if (character === '"') isInString = !isInString;
    else if (isInString) at += Number(character === '\\');
    else if (character === '{') depth++;
    else if (character === '}' && --depth === 0) return at + 1;
  }
  return text.length;
}

export function readExport(file: string, text: string): ExportedRecord[] {
  const records: ExportedRecord[] = [];
  let line = 1;
  let isInArray = false;
  const here = () => `${file}, line ${String(line)} (record ${String(records.length + 1)})`;

  for (let at = 0; at < text.length;) {
    const character = text.charAt(at);
    const piece = character === '{' ? text.slice(at, endOfObject(text, at)) : character;
    if (character === '{') records.push({ place: here(), value: parse(piece, here()) });
    else if (character === (isInArray ? ']' : '[')) isInArray = !isInArray;
    else if (!/[\s,]/.test(character)) throw badRecord(here(), 'Expected a JSON object');
    line += piece.split('\n').length - 1;
    at += piece.length;
  }
  if (isInArray) throw badRecord(here(), 'The file ends before its array does');
  return records;
}

function parse(text: string, place: string): unknown {
  try {
    return JSON.parse(text, unwrap);
  } catch {
    // The parser's own message could quote a key.
    throw badRecord(place, 'Not valid JSON');
  }
}
