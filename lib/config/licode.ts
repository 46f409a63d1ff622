/** What a file that was written for Licode means by the keys that it leaves out. */
import { availableParallelism } from 'node:os';
import type { Key } from './schema.js';

/** Every file of Licode's has a message bus, and no other needs one. */
const isLicodeFile = (inFile: Map<string, unknown>) =>
  [...inFile.keys()].some((key) => key.startsWith('rabbit.'));

/** As Licode's stock file has it, whatever the machine. */
const STOCK_WORKERS = 24;

export function adaptLicodeFile(
  inFile: Map<string, unknown>,
  isOverridden: (key: Key) => boolean,
  warnings: string[],
): void {
  if (!isLicodeFile(inFile)) return;
  const setDefault = (key: Key, value: unknown) => {
    if (!inFile.has(key) && value !== undefined) inFile.set(key, value);
  };
  // Older files have one key for the port that is bound and the one in tokens.
  setDefault('erizoController.listen_port', inFile.get('erizoController.port'));
  setDefault('erizoController.listen_ssl', false);

  // Threads beyond the cores only add hand-overs.
  if (Number(inFile.get('erizo.numWorkers')) === STOCK_WORKERS) {
    inFile.set('erizo.numWorkers', Math.min(STOCK_WORKERS, availableParallelism()));
  }

  // Opening a machine to the network is for the operator to say.
  const host = 'erizoController.listen_host';
  if (!inFile.has(host) && !isOverridden(host)) {
    warnings.push(
      'Only this machine can connect. To listen on every address as Licode does, ' +
        `add --host 0.0.0.0 or set ${host}`,
    );
  }
}
