import type { Config } from '../config/config.js';
import { isObject, loadScript } from '../config/script.js';
import { findPolicyFile } from '../controller/policies/load.js';
import { firstInQueue, type GetErizoController } from '../nuve/controller-policy.js';
import { ErizoError } from '../protocol/errors.js';

const SETTING = 'nuve.cloudHandlerPolicy';
/** As Licode's stock settings name it. */
const BUILT_IN = 'default_policy.js';

export const hasControllerPolicy = ({ settings }: Config) => settings[SETTING] !== BUILT_IN;

export async function loadControllerPolicy(config: Config): Promise<GetErizoController> {
  if (!hasControllerPolicy(config)) return firstInQueue;
  const file = findPolicyFile(
    config.settings[SETTING],
    config.directory,
    `${SETTING}: expected ${BUILT_IN}`,
  );
  const policy = policyIn(await loadScript(file));
  if (policy) return policy;
  throw new ErizoError('bad-request', `${file} must export the function getErizoController`);
}

function policyIn(exported: unknown): GetErizoController | undefined {
  if (!isObject(exported)) return undefined;
  if (typeof exported.getErizoController !== 'function') return policyIn(exported.default);
  return (exported.getErizoController as GetErizoController).bind(exported);
}
