/** The ErizoJS process. The agent forks it with its settings in the environment. */
import { createLogger } from '../logging/logger.js';
import {
  erizoJsApi,
  ErizoJsSettings,
  processEventsApi,
  SETTINGS_VARIABLE,
} from '../protocol/erizojs.js';
import { ErizoError, messageOf } from '../protocol/errors.js';
import { check } from '../protocol/schema.js';
import { RpcPeer, type Envelope } from '../rpc/peer.js';
import { createNativeEngine, loadAddon } from './addon.js';
import { ErizoJs } from './erizojs.js';
import { Network } from './network.js';
import { concernAboutBuffers } from './socket-buffers.js';
import { withTcp } from './tcp-port.js';

const PEER_TIMEOUT_MS = 5000;

const { erizoId, port, workers, publicIp, logLevel, ice, ffmpeg, relay } = check(
  ErizoJsSettings,
  JSON.parse(process.env[SETTINGS_VARIABLE] ?? 'null'),
  'Invalid settings',
);
process.title = 'erizo-js';
const log = createLogger('erizo-js', logLevel, [ice.turn?.password]).child({ erizoId });

let erizoJs: ErizoJs | undefined;

function send(message: Envelope): void {
  // A failed write means that the agent has gone, and `disconnect` follows.
  process.send?.(message, undefined, undefined, () => undefined);
}

function stop(): never {
  erizoJs?.close();
  process.exit(0);
}

function serve(network: Network): ErizoJs {
  const service: ErizoJs = new ErizoJs({
    erizoId,
    createEngine(onEvent) {
      const options = { port, workers, iceLite: ice.lite, links: relay !== undefined };
      const create = () => createNativeEngine(options, onEvent);
      return ice.tcp ? withTcp(create, port, log) : create();
    },
    icePlan: () => network.plan(),
    controller: {
      notify(method, params) {
        send({ method, params });
      },
    },
    ffmpeg,
    relay: relay && {
      ...relay,
      askPeer: (peerId, message) => agent.request('ask-peer', { erizoId: peerId, message }),
    },
    log,
  });
  const agent = new RpcPeer({
    serves: erizoJsApi,
    calls: processEventsApi,
    handlers: service.handlers,
    send,
    timeoutMs: PEER_TIMEOUT_MS,
    onProblem(error, method) {
      // The controller logs what is merely refused.
      if (!(error instanceof ErizoError)) log.error({ err: error, method }, 'A request failed');
    },
  });
  process.on('message', (message) => {
    // One message a turn: the events of one request leave before the next is served.
    setImmediate(() => {
      agent.receive(message);
    });
  });
  const capped = ice.lite ? concernAboutBuffers(loadAddon().probes.socketBuffers()) : undefined;
  const warning = capped && `${capped.text}. ${capped.remedy}`;
  agent.notify('started', { port: service.port, warning });
  return service;
}

// Ctrl-C reaches the whole process group, but it is the agent that ends its processes, in order.
process.on('SIGINT', () => undefined);
process.on('SIGTERM', stop);
process.on('disconnect', stop);
if (!process.connected) stop();

try {
  // A frozen process would miss `disconnect` and keep its port. A parent that has already
  // gone is still noticed by `disconnect`.
  loadAddon().dieWithParent();
  const network = new Network({ ...ice, publicIp }, log);
  await network.start();
  erizoJs = serve(network);
} catch (error) {
  // Waits to be disconnected: an exit could overtake this message.
  const params = { error: { code: 'unavailable', message: messageOf(error) } };
  send({ method: 'start-failed', params });
}
