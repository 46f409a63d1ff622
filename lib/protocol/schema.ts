import * as v from 'valibot';
import { ErizoError } from './errors.js';

const MAX_PROBLEM_LENGTH = 300;

export const integer = (min: number, max: number) =>
  v.pipe(v.number(), v.integer(), v.minValue(min), v.maxValue(max));

export const text = (maxLength: number) => v.pipe(v.string(), v.maxLength(maxLength));

export const list = <Item extends v.GenericSchema>(item: Item, maxLength: number) =>
  v.pipe(v.array(item), v.maxLength(maxLength));

/** Printable ASCII with no space: it cannot break out of an SDP line or a header. */
export const word = (maxLength: number) =>
  v.pipe(text(maxLength), v.regex(/^[!-~]+$/, 'Expected printable ASCII with no spaces'));

export const Id = word(64);
export const Empty = v.object({});

/** Returns the checked value, or throws `bad-request` naming the first wrong field. */
export function check<Schema extends v.GenericSchema>(
  schema: Schema,
  value: unknown,
  subject: string,
): v.InferOutput<Schema> {
  const result = v.safeParse(schema, value, { abortEarly: true });
  if (result.success) return result.output;
  const [issue] = result.issues;
  const path = v.getDotPath(issue);
  const problem = `${subject}: ${path === null ? '' : `${path}: `}${issue.message}`;
  throw new ErizoError('bad-request', problem.slice(0, MAX_PROBLEM_LENGTH));
}
