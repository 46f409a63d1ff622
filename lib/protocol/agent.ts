/** Messages between the agent and the controller. They are not public. */
import * as v from 'valibot';
import { mediaEventsApi, Port } from './erizojs.js';
import { Empty, Id } from './schema.js';

/** An ErizoJS's id is its agent's, a dot and a part of its own. */
export const agentIdOf = (erizoId: string) => erizoId.slice(0, Math.max(0, erizoId.indexOf('.')));

export const ErizoInfo = v.object({ erizoId: Id, pid: v.number(), port: Port });
export type ErizoInfo = v.InferOutput<typeof ErizoInfo>;

export const ErizoStatus = v.object({
  ...ErizoInfo.entries,
  slot: v.number(),
  rooms: v.number(),
  streams: v.number(),
  cpu: v.number(),
  /** Of each Worker, from 0 to 1. Empty in the process's first second. */
  load: v.array(v.number()),
  /** A Worker has been nearly fully busy for seconds. */
  overloaded: v.boolean(),
});

export const AgentStatus = v.object({
  agentId: Id,
  cpu: v.number(),
  memory: v.number(),
  maxProcesses: v.number(),
  /** The running processes, by slot. */
  erizos: v.array(ErizoStatus),
  /** How many processes have been lost since the agent started, by cause. */
  restarts: v.object({ exited: v.number(), hung: v.number(), failedStart: v.number() }),
});
export type AgentStatus = v.InferOutput<typeof AgentStatus>;

export const agentApi = {
  status: { params: Empty, result: AgentStatus },
  /**
   * Takes a place for one published stream: on `erizoId` if it still runs, else on an idle process,
   * a new one or, failing those, the least loaded.
   */
  acquire: {
    params: v.object({ roomId: Id, erizoId: v.optional(Id) }),
    result: v.object({ erizoId: Id }),
  },
  /** Gives one place back. A process with none taken is idle. */
  release: { params: v.object({ roomId: Id, erizoId: Id }) },
} as const;
export type AgentApi = typeof agentApi;

/** What the controller hears from an agent and its processes. */
export const agentEventsApi = {
  ...mediaEventsApi,
  /** An id is never used again: a replacement has its own. */
  'erizo-exited': { params: v.object({ erizoId: Id }) },
} as const;
export type AgentEventsApi = typeof agentEventsApi;
