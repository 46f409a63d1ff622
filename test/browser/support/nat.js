import { ip, makeNamespace } from './namespace.js';
import { run } from './network.js';

const PUBLIC_IP = '203.0.113.8';
const GATEWAY = '192.168.50.1';
const PRIVATE_IP = '192.168.50.2';

/**
 * The tests' namespace, a router, and a private network behind it. Call it before launching
 * Chromium, which drops requests when interfaces change.
 */
export async function startNat() {
  const [router, inside] = await Promise.all([makeNamespace(), makeNamespace()]);
  ip(
    { run },
    `link add uplink type veth peer name wan netns ${router.pid}`,
    'link set uplink up',
    `route add ${PUBLIC_IP} dev uplink`,
  );
  ip(
    router,
    `link add lan type veth peer name eth0 netns ${inside.pid}`,
    `address add ${PUBLIC_IP}/32 dev wan`,
    `address add ${GATEWAY}/24 dev lan`,
    'link set wan up',
    'link set lan up',
    'route add default dev wan',
  );
  ip(
    inside,
    `address add ${PRIVATE_IP}/24 dev eth0`,
    'link set lo up',
    'link set eth0 up',
    `route add default via ${GATEWAY}`,
  );
  router.run('sh', ['-c', 'echo 1 > /proc/sys/net/ipv4/ip_forward']);

  /** From now on only these ports pass, each a number or a range, and only the replies to them. */
  function forward({ tcp, udp }) {
    const rules = `
      flush ruleset
      table ip router {
        chain inward { type nat hook prerouting priority -100
          ip daddr ${PUBLIC_IP} dnat to ${PRIVATE_IP}
        }
        chain outward { type nat hook postrouting priority 100
          ip saddr ${PRIVATE_IP} snat to ${PUBLIC_IP}
        }
        chain pass { type filter hook forward priority 0; policy drop
          ct direction reply accept
          iifname wan tcp dport ${tcp} accept
          iifname wan udp dport ${udp} accept
        }
      }`;
    router.run('nft', ['-f', '-'], rules);
  }

  return { publicIp: PUBLIC_IP, enter: inside.enter, forward };
}
