/** What carries the media plane between the nodes of a cluster. It is not public. */
import * as v from 'valibot';
import { agentApi } from './agent.js';
import { Id, text } from './schema.js';

/** Its `params` are checked where it ends. */
const Message = v.object({ method: text(64), params: v.unknown() });
const ToErizo = v.object({ erizoId: Id, ...Message.entries });
export type ToErizo = v.InferOutput<typeof ToErizo>;

export const AGENT_SERVICE = 'agent';
/** Served by each node that has an agent. */
export const sharedAgentApi = {
  ...agentApi,
  'ask-erizo': { params: ToErizo, result: v.unknown() },
  'tell-erizo': { params: ToErizo },
} as const;
export type SharedAgentApi = typeof sharedAgentApi;

export const MEDIA_EVENTS_SERVICE = 'media-events';
/** Served by every node. */
export const sharedEventsApi = {
  /** One of `mediaEventsApi`, for this node's controller. */
  event: { params: Message },
  'erizo-exited': { params: v.object({ erizoId: Id }) },
} as const;
export type SharedEventsApi = typeof sharedEventsApi;
