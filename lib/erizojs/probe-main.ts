/** The doctor's process. It runs the addon's probes, so that a crash there is only a finding. */
import { ErizoError, messageOf } from '../protocol/errors.js';
import { probeApi } from '../protocol/probe.js';
import { RpcPeer } from '../rpc/peer.js';
import { loadAddon } from './addon.js';
import { scopeOf } from './addresses.js';
import type { Probes } from './engine.js';
import { Network } from './network.js';
import { concernAboutBuffers } from './socket-buffers.js';

/** The reader is the operator, so every error keeps its text. */
async function probe<Value>(use: (probes: Probes) => Value | Promise<Value>): Promise<Value> {
  try {
    return await use(loadAddon().probes);
  } catch (cause) {
    throw new ErizoError('unavailable', messageOf(cause), { cause });
  }
}

const doctor = new RpcPeer({
  serves: probeApi,
  calls: {},
  handlers: {
    versions: () => probe((probes) => probes.versions()),
    addresses: ({ ice, publicIp }) =>
      new Network({ ...ice, publicIp }, { warn: () => undefined })
        .plan()
        .advertised.map((address) => ({ address, scope: scopeOf(address) })),
    'socket-buffers': async () => {
      const buffers = await probe((probes) => probes.socketBuffers());
      return { wanted: buffers.wanted, concern: concernAboutBuffers(buffers) };
    },
    gso: () => probe((probes) => ({ fault: probes.gsoFault() })),
    fingerprint: () => probe((probes) => probes.fingerprint()),
    media: (options) => probe((probes) => probes.media(options)),
  },
  send: (message) => process.send?.(message, undefined, undefined, () => undefined),
  timeoutMs: 0, // it makes no requests
  onProblem: () => undefined, // the reply says it
});

process.title = 'erizo-probe';
process.on('message', (message) => {
  doctor.receive(message);
});
