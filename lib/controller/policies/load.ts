import { existsSync } from 'node:fs';
import path from 'node:path';
import { isObject, loadScript } from '../../config/script.js';
import { ErizoError } from '../../protocol/errors.js';
import { BUILT_IN_POLICIES } from './built-in.js';
import { fromLicodePolicy, type GetErizoAgent } from './licode.js';
import type { Policy } from './policy.js';

export interface NamedPolicy {
  /** Clients see it in errors, so it has no folder. */
  name: string;
  choose: Policy;
}

/** `setting` is a built-in policy's name, or a file in `directory` or in its `ch_policies`. */
export async function loadPolicy(setting: string, directory: string): Promise<NamedPolicy> {
  const name = path.basename(setting);
  const builtIn = BUILT_IN_POLICIES.get(setting);
  if (builtIn) return { name, choose: builtIn };

  const expected = `one of ${[...BUILT_IN_POLICIES.keys()].join(', ')}`;
  const file = findPolicyFile(
    setting,
    directory,
    `erizoController.cloudHandlerPolicy: expected ${expected}`,
  );
  const choose = policyIn(await loadScript(file));
  if (!choose) {
    const message = `${file} must export a function, as its default or as getErizoAgent`;
    throw new ErizoError('bad-request', message);
  }
  return { name, choose };
}

/** `expected` begins the error, and says what else the setting may be. */
export function findPolicyFile(setting: string, directory: string, expected: string): string {
  const places = ['.', 'ch_policies'].map((folder) => path.resolve(directory, folder, setting));
  const file = places.find((place) => existsSync(place));
  if (file !== undefined) return file;
  const message = `${expected} or a file, and found nothing at ${[...new Set(places)].join(' or ')}`;
  throw new ErizoError('not-found', message);
}

function policyIn(exported: unknown): Policy | undefined {
  if (typeof exported === 'function') return exported as Policy;
  if (!isObject(exported)) return undefined;
  if (typeof exported.getErizoAgent !== 'function') return policyIn(exported.default);
  return fromLicodePolicy((exported.getErizoAgent as GetErizoAgent).bind(exported));
}
