/** Messages between ErizoJS and the services around it. They are not public. */
import * as v from 'valibot';
import { ErrorInfo } from './errors.js';
import { MediaKind } from './media.js';
import { Empty, Id, integer, list } from './schema.js';
import {
  ConnectionClosedParams,
  MediaFailedParams,
  NegotiateParams,
  NegotiateResult,
  Placement,
  ReadyParams,
  StreamId,
} from './signalling.js';

export const Port = integer(0, 0xffff);

/** What a process is started with. */
export const ErizoJsSettings = v.object({
  erizoId: Id,
  port: Port,
  workers: v.number(),
  publicIp: v.optional(v.string()),
  logLevel: v.string(),
});
export type ErizoJsSettings = v.InferOutput<typeof ErizoJsSettings>;

const StreamOfClient = v.object({ clientId: Id, streamId: StreamId });

const Reservation = v.object({
  ...StreamOfClient.entries,
  kinds: v.pipe(list(MediaKind, 2), v.minLength(1)),
  singlePC: v.boolean(),
});
export type Reservation = v.InferOutput<typeof Reservation>;

/** The controller has already checked that the client may do each of these. */
export const erizoJsApi = {
  publish: { params: Reservation, result: Placement },
  subscribe: { params: Reservation, result: Placement },
  unpublish: { params: StreamOfClient, result: Empty },
  unsubscribe: { params: StreamOfClient, result: Empty },
  negotiate: {
    params: v.object({ clientId: Id, ...NegotiateParams.entries }),
    result: NegotiateResult,
  },
  ready: {
    params: v.object({ clientId: Id, ...ReadyParams.entries }),
    /** The publications that can now be subscribed to. */
    result: v.object({ streamIds: v.array(StreamId) }),
  },
  'release-client': { params: v.object({ clientId: Id }), result: Empty },
  stats: {
    params: Empty,
    result: v.object({
      workers: v.array(v.record(v.string(), v.number())),
      connections: v.array(v.unknown()),
      streams: v.array(v.unknown()),
    }),
  },
} as const;
export type ErizoJsApi = typeof erizoJsApi;

/** What ErizoJS tells the controller. Each follows the reply to the request that caused it. */
export const mediaEventsApi = {
  'stream-ended': { params: StreamOfClient },
  'media-failed': { params: v.object({ clientId: Id, ...MediaFailedParams.entries }) },
  'connection-closed': { params: v.object({ clientId: Id, ...ConnectionClosedParams.entries }) },
} as const;
export type MediaEventsApi = typeof mediaEventsApi;

/** All that a process sends to its agent. */
export const processEventsApi = {
  ...mediaEventsApi,
  started: { params: v.object({ port: Port }) },
  'start-failed': { params: v.object({ error: ErrorInfo }) },
} as const;
export type ProcessEventsApi = typeof processEventsApi;
