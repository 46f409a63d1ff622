import { inspect } from 'node:util';
import { createContext, Script } from 'node:vm';
import * as v from 'valibot';
import type { Logger } from '../../logging/logger.js';
import { ErizoError } from '../../protocol/errors.js';
import { BUILT_IN_POLICIES } from './built-in.js';
import type { NamedPolicy } from './load.js';
import type { PlacementChoice, PlacementRequest } from './policy.js';

const DEADLINE_MS = 2000;

const options = { singlePC: v.optional(v.boolean()), relay: v.optional(v.boolean()) };
const Choice = v.union([
  v.strictObject({ erizoId: v.string(), ...options }),
  v.strictObject({ agentId: v.string(), ...options }),
]);

// These neither loop nor change their request, and a deadline costs a thread for each call.
const TRUSTED = new Set(BUILT_IN_POLICIES.values());

const LATE = Symbol('late');
const caller = { script: new Script('call()'), scope: createContext({}) };

/** Asks a policy. Clients learn its name and how it failed; the details go to the log. */
export async function consult(
  { name, choose }: NamedPolicy,
  request: PlacementRequest,
  log: Logger,
): Promise<PlacementChoice> {
  const failure = (how: string, details: object) => {
    log.error({ policy: name, roomId: request.room.id, ...details }, `The policy ${how}`);
    return new ErizoError('unavailable', `The policy ${JSON.stringify(name)} ${how}`);
  };

  let answer: unknown;
  try {
    // Other policies get a copy, since they may sort or change what they are given.
    answer = await (TRUSTED.has(choose)
      ? choose(request)
      : withinDeadline(() => choose(structuredClone(request))));
  } catch (err) {
    throw failure('threw an error', { err });
  }
  if (answer === LATE) throw failure(`gave no answer within ${String(DEADLINE_MS / 1000)} s`, {});

  const choice = v.safeParse(Choice, answer);
  if (!choice.success || !isOffered(choice.output, request)) {
    throw failure('did not return a running {erizoId} or {agentId}', { answer: inspect(answer) });
  }
  return choice.output;
}

function isOffered(choice: PlacementChoice, { agents }: PlacementRequest): boolean {
  return 'agentId' in choice
    ? agents.some(({ agentId }) => agentId === choice.agentId)
    : agents.some(({ erizos }) => erizos.some(({ erizoId }) => erizoId === choice.erizoId));
}

/** Resolves to LATE if `call` does not. Only a script's timeout can end an endless loop. */
async function withinDeadline(call: () => unknown): Promise<unknown> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise((resolve) => (timer = setTimeout(resolve, DEADLINE_MS, LATE)));
  try {
    caller.scope.call = call;
    const answer: unknown = caller.script.runInContext(caller.scope, { timeout: DEADLINE_MS });
    return await Promise.race([answer, late]);
  } catch (error) {
    if (v.is(v.object({ code: v.literal('ERR_SCRIPT_EXECUTION_TIMEOUT') }), error)) return LATE;
    throw error;
  } finally {
    clearTimeout(timer);
  }
}
