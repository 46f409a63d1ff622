// Machines, each a network namespace, on a bridge in the tests' own.
import { ip, makeNamespace } from './namespace.js';
import { IPV4_ADDRESS, run } from './network.js';
import { resources } from './resources.js';

const SUBNET = '10.78.0';
const FIRST_HOST = 10;

/** Gives `size` machines. Call it before launching Chromium, which drops requests when interfaces change. */
export async function startLan(size) {
  // With no address of its own, the bridge adds nothing to a browser's candidates.
  ip(
    { run },
    'link add lan address 02:00:00:00:00:01 type bridge',
    'link set lan addrgenmode none',
    'link set lan up',
    `route add ${SUBNET}.0/24 dev lan src ${IPV4_ADDRESS}`,
  );
  resources.add({ close: () => void ip({ run }, 'link delete lan') });
  return Promise.all(Array.from({ length: size }, (_, index) => addMachine(FIRST_HOST + index)));
}

async function addMachine(host) {
  const namespace = await makeNamespace();
  const address = `${SUBNET}.${host}`;
  const port = `lan${namespace.pid}`;
  ip(
    { run },
    `link add ${port} type veth peer name eth0 netns ${namespace.pid}`,
    `link set ${port} addrgenmode none`,
    `link set ${port} master lan up`,
  );
  ip(
    namespace,
    'link set eth0 addrgenmode none',
    `address add ${address}/24 dev eth0`,
    'link set lo up',
    'link set eth0 up',
    'route add default dev eth0',
  );
  const nft = (script) => namespace.run('nft', ['-f', '-'], script);

  /** Silently drops all traffic, or that with one machine. Returns the function that ends this. */
  function unplug(other) {
    const peer = other?.publicIp ?? '0.0.0.0/0';
    nft(`table inet unplugged {
      chain inward { type filter hook prerouting priority 0; iifname eth0 ip saddr ${peer} drop; }
      chain outward { type filter hook postrouting priority 0; oifname eth0 ip daddr ${peer} drop; }
    }`);
    return () => void nft('delete table inet unplugged');
  }

  /** Returns a function that gives the UDP bytes that have come from another machine since now. */
  function meterFrom({ publicIp }) {
    const table = `table ip from_${publicIp.replaceAll('.', '_')}`;
    nft(`${table} {
      chain inward { type filter hook input priority 0; ip saddr ${publicIp} ip protocol udp counter; }
    }`);
    return () => Number(/bytes (\d+)/.exec(nft(`list ${table}`))[1]);
  }

  return { ...namespace, publicIp: address, unplug, meterFrom };
}
