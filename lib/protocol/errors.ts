import * as v from 'valibot';

/** Receivers accept any code, so that a later release can add one. */
export type ErrorCode =
  | 'bad-request'
  | 'unsupported-version'
  | 'unauthorized'
  | 'not-found'
  | 'conflict'
  | 'limit'
  | 'no-common-codec'
  | 'connection-failed'
  | 'unavailable'
  | 'timeout'
  | 'closed'
  | 'internal';

export const ErrorInfo = v.object({ code: v.string(), message: v.string() });
export type ErrorInfo = v.InferOutput<typeof ErrorInfo>;

/** An error whose code and message may be shown to the other end. */
export class ErizoError extends Error {
  override readonly name = 'ErizoError';
  readonly code: string;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }

  static from(info: ErrorInfo): ErizoError {
    return new ErizoError(info.code as ErrorCode, info.message);
  }
}

/** Unexpected errors can hold paths or secrets, so only an ErizoError keeps its text. */
export function toErrorInfo(error: unknown): ErrorInfo {
  return error instanceof ErizoError
    ? { code: error.code, message: error.message }
    : { code: 'internal', message: 'Internal error' };
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
