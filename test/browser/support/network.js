// Changes to the tests' own network namespace, which global-setup.js has checked that we are in.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { onTestFinished } from 'vitest';
import { findExecutable } from '../../../scripts/support/processes.js';
import { resources } from './resources.js';

export const IPV4_ADDRESS = '10.77.0.1';
let lastTable = 0;

export function run(tool, args, input) {
  const executable = findExecutable(tool);
  if (!executable) throw new Error(`No ${tool} found: run \`npm test\`, which installs it.`);
  return execFileSync(executable, args, { input, encoding: 'utf8' });
}

/** On any IPv4 address. */
export function isUdpPortBound(port) {
  const inHex = port.toString(16).toUpperCase().padStart(4, '0');
  return new RegExp(`: \\w{8}:${inHex} `).test(readFileSync('/proc/net/udp', 'utf8'));
}

/** Makes `erizo1` an IPv6-only interface. Call it first: Chromium drops requests at such a change. */
export function addIpv6() {
  const address = '2001:db8::1';
  const settings = [
    ['address', `${address}/64`, 'dev', 'erizo1', 'nodad'],
    ['route', 'default', 'via', '2001:db8::2'],
  ];
  const apply = (verb, [object, ...rest]) => run('ip', ['-6', object, verb, ...rest]);
  for (const setting of settings) apply('add', setting);
  resources.add({ close: () => settings.toReversed().forEach((each) => apply('delete', each)) });
  return { address, name: 'erizo1' };
}

/**
 * Applies nftables rules until they are removed or the file ends. Every packet here passes all three
 * chains.
 */
export function addRules(rules) {
  const table = `table inet erizo${++lastTable}`;
  // Declaring it first makes the deletion succeed even if there is none.
  const apply = (script = '') =>
    void run('nft', ['-f', '-'], `${table}\ndelete ${table}\n${script}`);
  const replace = ({ dnat = '', filter = '', snat = '' }) =>
    apply(`${table} {
      chain to { type nat hook output priority -100; ${dnat}
      }
      chain pass { type filter hook output priority 0; ${filter}
      }
      chain from { type nat hook postrouting priority 100; ${snat}
      }
    }`);
  const remove = () => apply();
  replace(rules);
  resources.add({ close: remove });
  return { replace, remove };
}

/** The same, until the test ends. */
export function useFirewall(rules) {
  onTestFinished(addRules(rules).remove);
}
