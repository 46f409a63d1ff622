/** Checks a value against its schema, and words the error for an operator. */
import { inspect } from 'node:util';
import * as v from 'valibot';
import { ErizoError } from '../protocol/errors.js';
import { isObject } from './script.js';

const SECRET_KEY =
  /superservice_?key|metrics_?token|turnpass$|bus$|webhook.(url|secret)$|\.iceServers(\.|$)(?!.*\bttl$)/i;

/** A value and where it came from, in words for the operator. */
export type Given = [origin: string, value: unknown];

/** Licode's files write "not set" as an empty string. */
export const isSet = (value: unknown) => value !== undefined && value !== null && value !== '';

/** Parses the first value that is set. */
export function parseFirst<Schema extends v.GenericSchema>(
  schema: Schema,
  sources: Given[],
): v.InferOutput<Schema> {
  const [origin = sources[0]?.[0], value] = sources.find(([, given]) => isSet(given)) ?? [];
  const result = v.safeParse(schema, value, { abortEarly: true });
  if (result.success) return result.output;
  const [issue] = result.issues;
  const place = [origin, ...(issue.path ?? []).map(({ key }) => String(key))].join('.');
  const found = describe(issue.input, SECRET_KEY.test(place));
  throw invalid(`${place}: expected ${issue.message}, found ${found}`);
}

/** Objects and lists are not shown, as they can hold a password. Nor is a URL that has one. */
function describe(value: unknown, isSecret: boolean): string {
  if (value === undefined || value === null) return 'nothing';
  if (Array.isArray(value)) return 'a list';
  if (isObject(value)) return 'an object';
  if (isSecret || (typeof value === 'string' && /:.*@/.test(value))) return `a ${typeof value}`;
  return inspect(value, { maxStringLength: 80, breakLength: Infinity });
}

export function invalid(message: string): ErizoError {
  return new ErizoError('bad-request', message);
}
