import type { Logger } from '../logging/logger.js';
import { messageOf } from '../protocol/errors.js';
import type { Engine } from './engine.js';

const RETRY_INTERVAL_MS = 1000;
const MAX_PICKS = 8;

type TcpEngine = Pick<Engine, 'port' | 'listenOnTcp' | 'close'>;
type Log = Pick<Logger, 'warn' | 'info'>;

/** Makes an engine that takes ICE-TCP too. With `port` 0, it looks for a number free for both. */
export function withTcp<Made extends TcpEngine>(create: () => Made, port: number, log: Log): Made {
  for (let pick = 1; port === 0 && pick < MAX_PICKS; pick++) {
    const engine = create();
    try {
      engine.listenOnTcp();
      return engine;
    } catch {
      engine.close();
    }
  }
  const engine = create();
  openWhenFree(engine, log);
  return engine;
}

/**
 * Any program's outgoing connection can happen to hold the port for a while, which must not keep
 * calls over UDP waiting.
 */
function openWhenFree(engine: TcpEngine, log: Log, isRetry = false): void {
  const port = `TCP port ${String(engine.port)}`;
  try {
    engine.listenOnTcp();
    if (isRetry) log.info(`${port} is open now`);
  } catch (error) {
    if (!isRetry) {
      log.warn(
        { reason: messageOf(error) },
        `Until ${port} is free, clients whose UDP is blocked need TURN. Stop the program that ` +
          'holds it, choose another with --media-port, or set erizo.iceTcp to false.',
      );
    }
    setTimeout(openWhenFree, RETRY_INTERVAL_MS, engine, log, true).unref();
  }
}
