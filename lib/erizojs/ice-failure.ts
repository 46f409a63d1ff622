import { scopeOf } from './addresses.js';
import type { Engine } from './engine.js';
import type { IcePlan } from './network.js';

/** What a process knows when a connection has found no path. */
export interface IceEvidence {
  plan: IcePlan;
  /** The ICE-lite port. */
  port: number;
  /** Whether it takes TCP too. */
  tcp: boolean;
  /** Where the client's signalling comes from. */
  clientAddress: string | undefined;
  /** Whether any connection has ever come up. */
  anyConnected: boolean;
  /** Whether any datagram has ever reached the ICE-lite port. */
  anyPacket: boolean;
}

/** The likely cause and its remedy, for the log and the client alike. */
export function likelyCause(evidence: IceEvidence): string {
  const { plan, clientAddress, anyConnected, anyPacket } = evidence;
  const ports = describePorts(evidence);
  if (clientAddress && isOutOfReach(plan, clientAddress)) {
    return (
      `The server advertises only private addresses (${plan.advertised.join(', ')}), but the ` +
      `client comes from ${clientAddress}: start the server with --public-ip.`
    );
  }
  if (anyConnected) {
    return (
      `Other connections have got through to ${ports}, so this client's network probably blocks ` +
      (evidence.tcp ? 'UDP and that TCP port (or a firewall here lets only UDP in)' : 'UDP') +
      ': it needs a TURN server that it can reach (erizoController.iceServers).'
    );
  }
  const remedy = `check that the firewall and any port mapping let ${ports} through to the server`;
  // libnice does not tell of the checks that it receives.
  if (plan.gathering) return `No client has ever connected: ${remedy}.`;
  if (!anyPacket) return `No packet from anyone has ever reached ${ports}: ${remedy}.`;
  return (
    `Packets have reached ${ports}, but no client has ever connected: check that ` +
    `${plan.advertised.join(' or ')} leads to this server (--public-ip).`
  );
}

function isOutOfReach({ advertised, gathering }: IcePlan, clientAddress: string): boolean {
  // Either can find the server a public address.
  if (gathering?.stun ?? gathering?.turn) return false;
  const reaching = { loopback: ['loopback'], private: ['loopback', 'private'] };
  return advertised
    .map(scopeOf)
    .every((scope) => scope !== 'public' && !reaching[scope].includes(scopeOf(clientAddress)));
}

function describePorts({ plan: { gathering }, port, tcp }: IceEvidence): string {
  if (!gathering) return `${tcp ? 'UDP or TCP' : 'UDP'} port ${String(port)}`;
  const { minPort, maxPort } = gathering;
  return maxPort === 0 ? 'UDP on any port' : `UDP ports ${String(minPort)} to ${String(maxPort)}`;
}

/** Gathers one process's evidence. */
export class IceWitness {
  anyConnected = false;
  readonly #engine: Engine;
  /** Shared, since many connections can fail at once and the engine bounds its stats requests. */
  #asking: Promise<boolean> | undefined;

  constructor(engine: Engine) {
    this.#engine = engine;
  }

  async explain(plan: IcePlan, clientAddress: string | undefined): Promise<string> {
    const { anyConnected } = this;
    const anyPacket = anyConnected || (await this.#hasReceived());
    const { port, listensOnTcp: tcp } = this.#engine;
    return likelyCause({ plan, port, tcp, clientAddress, anyConnected, anyPacket });
  }

  #hasReceived(): Promise<boolean> {
    return (this.#asking ??= this.#engine
      .stats()
      .then(({ workers }) => workers.some(({ datagramsReceived = 0 }) => datagramsReceived > 0))
      .finally(() => (this.#asking = undefined)));
  }
}
