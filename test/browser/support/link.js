// One client's link to the server, made worse without touching anybody else's.
import { onTestFinished } from 'vitest';
import { run } from './network.js';
import { rtcStats } from './recorder.js';
import { waitFor } from './wait.js';

/** The bottleneck's buffer, as in RFC 8867. */
const QUEUE = '300ms';
/** Two packets. tbf takes a larger GSO train apart. */
const BURST_BYTES = '3000';
let openLinks = 0;
let lastId = 0;

const tc = (line) => run('tc', line.split(' '));
const nft = (script) => run('nft', ['-f', '-'], script);

// Everything here crosses the loopback device, which would hand on a GSO train as one packet.
function takeOverLoopback() {
  run('ip', ['link', 'set', 'lo', 'gso_max_segs', '1', 'txqueuelen', '10000']);
  tc('qdisc add dev lo root handle 1: htb');
}

function releaseLoopback() {
  tc('qdisc delete dev lo root');
  run('ip', ['link', 'set', 'lo', 'gso_max_segs', '65535']);
}

async function mediaPort(page) {
  const isUsed = ({ nominated, state }) => nominated && state === 'succeeded';
  const { port } = await waitFor('a media connection over UDP', async () => {
    const used = (await rtcStats(page, 'candidate-pair')).filter(isUsed);
    return (await rtcStats(page, 'local-candidate')).find(
      ({ id, protocol }) => protocol === 'udp' && used.some((it) => it.localCandidateId === id),
    );
  });
  return port;
}

/** Takes hold of the UDP port of a page that publishes or subscribes, until the test ends. */
export async function linkOf(page) {
  const port = await mediaPort(page);
  const id = ++lastId + 10;
  const table = `inet link${id}`;
  const directions = { down: `udp dport ${port}`, up: `udp sport ${port}` };

  if (openLinks++ === 0) takeOverLoopback();
  tc(`class add dev lo parent 1: classid 1:${id} htb rate 10gbit quantum 60000`);
  nft(`table ${table} {
    counter down {}; counter downLost {}; counter up {}; counter upLost {}
    chain classify { type filter hook output priority 0; ${directions.down} meta priority set 1:${id}
    }
    chain count { type filter hook input priority 0
      ${directions.down} counter name "down"
      ${directions.up} counter name "up"
    }
    chain lose { type filter hook input priority 1
    }
  }`);
  onTestFinished(() => {
    nft(`delete table ${table}`);
    if (--openLinks === 0) releaseLoopback();
  });

  return {
    /** Drops this share of the packets at random, in each direction, RTCP and STUN included. */
    lose(share) {
      const rules = Object.entries(directions).map(
        ([name, match]) =>
          `add rule ${table} lose ${match} numgen random mod 1000 < ${Math.round(share * 1000)} ` +
          `counter name "${name}Lost" drop`,
      );
      nft([`flush chain ${table} lose`, ...rules].join('\n'));
    },

    /** Also drops the packets to the page that pass this nftables test, until the next `lose`. */
    loseWhere(test) {
      nft(`add rule ${table} lose ${directions.down} ${test} counter name "downLost" drop`);
    },

    /** Limits what reaches the page to this many bit/s of Ethernet frames. */
    limit(rate) {
      const bucket = `rate ${rate}bit burst ${BURST_BYTES} latency ${QUEUE}`;
      tc(`qdisc replace dev lo parent 1:${id} handle ${id}: tbf ${bucket}`);
    },

    /** Starts a measurement. The result tells what the kernel has counted since. */
    meter() {
      const read = () => {
        const { nftables } = JSON.parse(run('nft', ['-j', `list counters table ${table}`]));
        const counters = nftables.flatMap(({ counter }) => (counter ? [counter] : []));
        return { at: performance.now(), ...Object.fromEntries(counters.map((c) => [c.name, c])) };
      };
      const before = read();
      return () => {
        const now = read();
        const rise = (name, unit) => now[name][unit] - before[name][unit];
        const summary = (name) => ({
          packets: rise(name, 'packets'),
          meanSize: rise(name, 'bytes') / rise(name, 'packets'),
          loss: rise(`${name}Lost`, 'packets') / rise(name, 'packets'),
          bitrate: (8000 * rise(name, 'bytes')) / (now.at - before.at),
        });
        return { down: summary('down'), up: summary('up') };
      };
    },
  };
}
