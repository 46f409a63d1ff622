import type { AgentApi } from '../protocol/agent.js';
import type { ErizoJsApi } from '../protocol/erizojs.js';
import type { Remote } from './api.js';

/**
 * The way to the agent and its processes. Whatever carries it must keep each sender's messages in
 * order and deliver each in its own turn of the event loop. A reply wakes its caller through
 * promises, so a notification delivered in the same turn would overtake it.
 */
export interface MediaPlane {
  readonly agent: Remote<AgentApi>;
  /** Throws `unavailable`, or fails each request so, when the process has gone. */
  erizo(erizoId: string): Remote<ErizoJsApi>;
}
