import { ErizoError } from '../../protocol/errors.js';

const STATUS_OF_CODE: Record<string, number> = {
  'bad-request': 400,
  unauthorized: 403,
  'not-found': 404,
  'no-common-codec': 422,
  limit: 503,
  unavailable: 503,
  timeout: 503,
  closed: 503,
  'connection-failed': 503,
};

/** An HTTP error whose text may be shown to the sender. */
export class Refusal extends Error {
  override readonly name = 'Refusal';

  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }

  /** Undefined for a fault of the server's own. */
  static from(error: unknown): Refusal | undefined {
    if (error instanceof Refusal) return error;
    if (!(error instanceof ErizoError)) return undefined;
    const status = STATUS_OF_CODE[error.code];
    return status === undefined ? undefined : new Refusal(status, error.message);
  }
}

/** For a step that checks the token, where `unauthorized` is about the token and not its role. */
export function refuseToken(error: unknown): never {
  const isBadToken = error instanceof ErizoError && error.code === 'unauthorized';
  throw isBadToken ? new Refusal(401, error.message) : error;
}

export function peerToPeerRefusal(): Refusal {
  return new Refusal(422, 'The room is peer-to-peer, and WHIP and WHEP need a routed one');
}
