/** Messages between the agent and the controller. They are not public. */
import * as v from 'valibot';
import { mediaEventsApi, Port } from './erizojs.js';
import { Id } from './schema.js';

export const ErizoInfo = v.object({ erizoId: Id, pid: v.number(), port: Port });
export type ErizoInfo = v.InferOutput<typeof ErizoInfo>;

export const agentApi = {
  /** The running processes. With `wait`, the agent first gives a missing one time to start. */
  'list-erizos': {
    params: v.object({ wait: v.boolean() }),
    result: v.object({ erizos: v.array(ErizoInfo) }),
  },
} as const;
export type AgentApi = typeof agentApi;

/** What the controller hears from an agent and its processes. */
export const agentEventsApi = {
  ...mediaEventsApi,
  /** An id is never used again: a replacement has its own. */
  'erizo-exited': { params: v.object({ erizoId: Id }) },
} as const;
export type AgentEventsApi = typeof agentEventsApi;
