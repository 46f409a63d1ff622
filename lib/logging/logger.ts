import { destination, pino, type DestinationStream, type Logger } from 'pino';
import { build as pretty } from 'pino-pretty';
import { redactLine } from './redact.js';

export type { Logger };

const STDERR = 2;

/**
 * Logs to stderr: readable lines on a terminal, JSON otherwise. Put users' text in fields, which
 * are escaped, and never in the message. No line holds one of `secrets`, a list that may grow.
 */
export function createLogger(
  name: string,
  level: string,
  secrets: readonly (string | undefined)[] = [],
  stream: DestinationStream = standardError(),
): Logger {
  return pino({ name, level, hooks: { streamWrite: (line) => redactLine(line, secrets) } }, stream);
}

function standardError(): DestinationStream {
  return process.stderr.isTTY
    ? pretty({ destination: STDERR, sync: true, singleLine: true, ignore: 'pid,hostname' })
    : destination({ dest: STDERR, sync: true });
}
