// Installs the servers that the benchmark compares with: install.js [medooze|janus]...
import { main, ScriptError } from '../../../scripts/support/project.js';
import janus from './janus.js';
import medooze from './medooze.js';

const PEERS = new Map([janus, medooze].map((peer) => [peer.name, peer]));

await main(async () => {
  const names = process.argv.length > 2 ? process.argv.slice(2) : [...PEERS.keys()];
  const unknown = names.find((name) => !PEERS.has(name));
  if (unknown !== undefined) {
    throw new ScriptError(`There is no peer "${unknown}". Choose medooze or janus.`);
  }
  for (const name of names) await PEERS.get(name).install();
});
