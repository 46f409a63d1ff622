// Runs a command in a new network namespace, from which no packet can reach another host.
import { findExecutable, isRoot, run, succeeds } from './support/processes.js';
import { main, ScriptError } from './support/project.js';

// Firefox sends no ICE checks unless there is an interface besides loopback, and a default route.
const SET_UP_AND_RUN = `
  ip=$1; shift
  "$ip" link set lo up
  "$ip" link add erizo0 type veth peer name erizo1
  "$ip" address add 10.77.0.1/24 dev erizo0
  "$ip" link set erizo0 up
  "$ip" link set erizo1 up
  "$ip" route add default via 10.77.0.2
  exec "$@"`;

await main(() => {
  const command = process.argv.slice(2);
  if (command.length === 0)
    throw new ScriptError('Usage: node scripts/isolate.js COMMAND [ARG...]');
  const ip = findExecutable('ip');
  if (!ip || !findExecutable('unshare')) {
    throw new ScriptError('This needs `ip` and `unshare`: install iproute2 and util-linux.');
  }
  const flags = isRoot() ? ['--net'] : ['--user', '--map-root-user', '--net'];
  if (!succeeds('unshare', [...flags, ip, 'link', 'set', 'lo', 'up'])) {
    throw new ScriptError(
      'This system does not let you make a network namespace, which the browser tests run in.\n' +
        'Run them as root; a container also needs CAP_SYS_ADMIN and CAP_NET_ADMIN.\n' +
        'Ubuntu 24.04 and later allow it to other users after\n' +
        '  sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0',
    );
  }
  return run('unshare', [...flags, 'sh', '-ec', SET_UP_AND_RUN, 'sh', ip, ...command], {
    cwd: process.cwd(),
  });
});
