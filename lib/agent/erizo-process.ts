import { fork, type ChildProcess } from 'node:child_process';
import type { Logger } from '../logging/logger.js';
import type { ErizoInfo } from '../protocol/agent.js';
import {
  erizoJsApi,
  processEventsApi,
  SETTINGS_VARIABLE,
  type ErizoJsApi,
  type ErizoJsSettings,
  type MediaEventsApi,
  type ProcessEventsApi,
} from '../protocol/erizojs.js';
import { ErizoError } from '../protocol/errors.js';
import type { NotificationName, Params, Remote } from '../rpc/api.js';
import { RpcPeer } from '../rpc/peer.js';
import { CpuMeter } from './load.js';

const START_TIMEOUT_MS = 30_000;
const REQUEST_TIMEOUT_MS = 10_000;
const STOP_TIMEOUT_MS = 2000;
/** Its JavaScript only negotiates. A rush of joins would leave V8 holding 40 MB for no gain. */
const NODE_FLAGS = ['--max-semi-space-size=1', '--v8-pool-size=1'];

export interface ErizoProcessOptions {
  /** The script to run. */
  entry: string;
  settings: ErizoJsSettings;
  events: Pick<Remote<MediaEventsApi>, 'notify'>;
  /** The way to another ErizoJS of the cluster. */
  peer?: (erizoId: string) => Remote<ErizoJsApi>;
  log: Logger;
}

/** One ErizoJS child process and the link to it. */
export class ErizoProcess {
  /** Rejects, with a message for the operator, if it never comes to serve. */
  readonly started: Promise<ErizoInfo>;
  /** Resolves with the signal or the exit code, once its last message has been handled. */
  readonly exited: Promise<string>;
  /** What it found wrong with the machine. Set once it has started. */
  warning: string | undefined;
  readonly #child: ChildProcess;
  readonly #peer: RpcPeer<ProcessEventsApi, ErizoJsApi>;
  #meter: CpuMeter | undefined;

  constructor({ entry, settings, events, peer: other, log }: ErizoProcessOptions) {
    const child = fork(entry, {
      env: { ...process.env, [SETTINGS_VARIABLE]: JSON.stringify(settings) },
      execArgv: NODE_FLAGS,
      stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
    });
    const { erizoId } = settings;
    const start = deferred<ErizoInfo>();
    const relay =
      <Name extends NotificationName<MediaEventsApi>>(method: Name) =>
      (params: Params<MediaEventsApi, Name>) => {
        events.notify(method, params);
      };
    const peer = new RpcPeer({
      serves: processEventsApi,
      calls: erizoJsApi,
      handlers: {
        started: ({ port, warning }) => {
          this.warning = warning;
          const pid = child.pid ?? 0;
          this.#meter ??= new CpuMeter(pid);
          start.resolve({ erizoId, port, pid });
        },
        'start-failed': ({ error }) => {
          start.reject(ErizoError.from(error));
        },
        'ask-peer': (asked) => {
          if (!other) throw new ErizoError('unavailable', 'This server is in no cluster');
          return other(asked.erizoId).request('peer', asked.message);
        },
        'stream-ended': relay('stream-ended'),
        'recording-ended': relay('recording-ended'),
        'media-failed': relay('media-failed'),
        'connection-closed': relay('connection-closed'),
        candidate: relay('candidate'),
        'layers-wanted': relay('layers-wanted'),
        'subscription-state': relay('subscription-state'),
        'bandwidth-alert': relay('bandwidth-alert'),
        'audio-level': relay('audio-level'),
        'connection-quality': relay('connection-quality'),
      },
      // A failed write means that the process is ending, which fails every open request.
      send: (message) => child.send(message, () => undefined),
      timeoutMs: REQUEST_TIMEOUT_MS,
      onProblem: (err, method) => {
        if (method === 'ask-peer') return; // the process hears of it, and tries again
        log.error({ err, method, erizoId }, 'Bad message from ErizoJS');
      },
    });
    // One message a turn, as MediaPlane requires.
    child.on('message', (message) => {
      setImmediate(() => {
        peer.receive(message);
      });
    });

    const timer = setTimeout(() => {
      const message = `ErizoJS did not start within ${String(START_TIMEOUT_MS / 1000)} s`;
      start.reject(new ErizoError('timeout', message));
    }, START_TIMEOUT_MS);
    this.started = start.promise.finally(() => {
      clearTimeout(timer);
    });
    this.exited = exitOf(child).then((reason) => {
      this.#meter?.stop();
      start.reject(new ErizoError('unavailable', `ErizoJS ended while starting (${reason})`));
      peer.close(new ErizoError('unavailable', 'The media process has ended'));
      return reason;
    });
    this.#child = child;
    this.#peer = peer;
  }

  get remote(): Remote<ErizoJsApi> {
    return this.#peer;
  }

  /** Its recent share of the machine's cores, from 0 to 1. */
  get cpu(): number {
    return this.#meter?.share ?? 0;
  }

  /** Closing the channel asks it to exit. One that does not is killed. */
  async stop(): Promise<void> {
    if (this.#child.connected) this.#child.disconnect();
    const timer = setTimeout(() => {
      this.kill();
    }, STOP_TIMEOUT_MS);
    await this.exited;
    clearTimeout(timer);
  }

  kill(): void {
    this.#child.kill('SIGKILL');
  }
}

function exitOf(child: ChildProcess): Promise<string> {
  return new Promise((resolve) => {
    child.on('exit', (code, signal) =>
      setImmediate(resolve, signal ?? `exit code ${String(code)}`),
    );
    child.on('error', (error) => {
      // A process that could not be spawned has no `exit`.
      if (child.pid === undefined) resolve(error.message);
    });
  });
}

function deferred<Value>() {
  let resolve!: (value: Value) => void;
  let reject!: (error: Error) => void;
  const promise = new Promise<Value>((...settlers) => ([resolve, reject] = settlers));
  return { promise, resolve, reject };
}
