import { createRequire } from 'node:module';
import { ErizoError, messageOf } from '../protocol/errors.js';
import type { Addon, Engine, EngineEvent, EngineOptions } from './engine.js';

/** Starts the native engine. Its errors are for the operator, and name the remedy. */
export function createNativeEngine(
  options: EngineOptions,
  onEvent: (event: EngineEvent) => void,
): Engine {
  const addon = loadAddon();
  try {
    return new addon.Engine(options, onEvent);
  } catch (cause) {
    const port = `UDP port ${String(options.port)}`;
    const remedies: Record<string, string> = {
      EADDRINUSE: `${port} is in use. Stop the program that holds it, or choose another with --media-port.`,
      EACCES: `This user may not bind ${port}. Choose one above 1023 with --media-port.`,
    };
    const remedy = remedies[(cause as NodeJS.ErrnoException).code ?? ''];
    const message = remedy ?? `The media engine did not start: ${messageOf(cause)}`;
    throw new ErizoError('unavailable', message, { cause });
  }
}

export function loadAddon(): Addon {
  try {
    return createRequire(import.meta.url)('../../build/Release/erizo.node') as Addon;
  } catch (cause) {
    throw new ErizoError('unavailable', explainLoadFailure(cause), { cause });
  }
}

function explainLoadFailure(cause: unknown): string {
  const isDependency = import.meta.url.includes('/node_modules/');
  // Unlike `npm rebuild`, this works whichever install scripts the project allows.
  const build = isDependency ? '"npm explore erizo-one -- npm run install"' : '"npm install"';
  if ((cause as NodeJS.ErrnoException).code !== 'MODULE_NOT_FOUND') {
    const [reason = ''] = messageOf(cause).split('\n');
    return (
      `The native addon did not load (${reason}). ` +
      `Install libnice and libsrtp2, or build it for this system with ${build}.`
    );
  }
  const approval = isDependency
    ? ' npm 12 skips that step of an install until you run "npm approve-scripts erizo-one".'
    : '';
  return `The native addon has not been built. Build it with ${build}.${approval}`;
}
