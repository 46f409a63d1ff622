import { destination, pino, type Logger } from 'pino';
import { build as pretty } from 'pino-pretty';

export type { Logger };

const STDERR = 2;

/**
 * Logs to stderr: readable lines on a terminal, JSON otherwise. Put users' text in fields, which
 * are escaped, and never in the message.
 */
export function createLogger(name: string, level: string): Logger {
  const stream = process.stderr.isTTY
    ? pretty({ destination: STDERR, sync: true, singleLine: true, ignore: 'pid,hostname' })
    : destination({ dest: STDERR, sync: true });
  return pino({ name, level }, stream);
}
