import { ErizoError, messageOf, type ErrorCode } from '../protocol/errors.js';
import { callApplication } from './log.js';

/** Licode's callback: `(result)` on success, `(undefined, text)` on failure. */
export type Callback<Result> = (result: Result | undefined, error?: string) => void;

/** By the `name` of a browser's error. */
const BROWSER_ERROR_CODES = new Map<unknown, ErrorCode>([
  ['NotAllowedError', 'unauthorized'],
  ['SecurityError', 'unauthorized'],
  ['NotFoundError', 'not-found'],
  ['OverconstrainedError', 'not-found'],
  ['TypeError', 'bad-request'],
]);

/**
 * Starts `action` at once and reports its outcome both ways. The promise counts as handled, since
 * many callers use only the callback or the events.
 */
export function report<Result>(
  action: () => Result | Promise<Result>,
  callback?: Callback<Result>,
  textOf = messageOf,
): Promise<Result> {
  const outcome = new Promise<Result>((resolve) => {
    resolve(action());
  }).catch((error: unknown) => {
    throw fromBrowserError(error);
  });
  outcome.then(
    (result) => {
      callApplication(() => callback?.(result));
    },
    (error: unknown) => {
      callApplication(() => callback?.(undefined, textOf(error)));
    },
  );
  return outcome;
}

/** Licode refuses a mute in a peer-to-peer room with `'error'` in the place of the result. */
export function refuseMute(callback?: Callback<true>): Promise<true> {
  return report<true>(
    () => {
      throw new ErizoError('bad-request', 'A stream in a peer-to-peer room cannot be muted');
    },
    (_, text) => (callback as Callback<string> | undefined)?.('error', text),
  );
}

/** A promise that is settled from outside, and that nobody has to await. */
export class Deferred<Result> {
  resolve!: (result: Result) => void;
  reject!: (error: unknown) => void;
  readonly promise = new Promise<Result>((resolve, reject) => {
    this.resolve = resolve;
    this.reject = reject;
  });

  constructor() {
    this.promise.catch(() => undefined);
  }
}

export function toErizoError(error: unknown, code: ErrorCode): ErizoError {
  if (error instanceof ErizoError) return error;
  return new ErizoError(code, messageOf(error), { cause: error });
}

function fromBrowserError(cause: unknown): ErizoError {
  if (cause instanceof ErizoError) return cause;
  // Not all of them are Errors, and an OverconstrainedError may have no message.
  const { name, message } = Object(cause) as Partial<Error>;
  const text = [message, name].find(Boolean) ?? String(cause);
  return new ErizoError(BROWSER_ERROR_CODES.get(name) ?? 'unavailable', text, { cause });
}

/** Whether the same request may succeed later, when it failed in the midst of an outage. */
export function mayPass(error: unknown): boolean {
  return hasCode(
    error,
    'unavailable',
    'timeout',
    'connection-failed',
    'not-found',
    'closed',
    'limit',
  );
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): boolean {
  return error instanceof ErizoError && codes.some((code) => code === error.code);
}
