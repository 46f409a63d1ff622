import type * as v from 'valibot';
import type { RoomAdminApi } from '../../protocol/controller.js';
import type { NuveApi, TokenAddress } from '../../protocol/nuve.js';
import type { Remote } from '../../rpc/api.js';
import type { Caller } from '../authenticator.js';

export interface Call {
  caller: Caller;
  params: Partial<Record<'roomId' | 'serviceId' | 'recordingId' | 'name', string>>;
  body: unknown;
  tokenAddress: () => TokenAddress;
  nuve: Remote<NuveApi>;
  controller: Remote<RoomAdminApi>;
}

/** One route: the server and the OpenAPI description are both made from these. */
export interface Operation {
  /** As the function of Licode's N.API is called, where it has one. */
  id: string;
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  /** Below its group's prefix. */
  path: string;
  summary: string;
  body?: { schema: v.GenericSchema; isOptional?: boolean };
  /** A schema for JSON, or an example of plain text. */
  reply: v.GenericSchema | string;
  /** By status, besides those that any route can give. */
  errors?: Record<number, string>;
  run(call: Call): Promise<unknown>;
}

export interface OperationGroup {
  prefix: string;
  isForSuperservice: boolean;
  operations: Operation[];
}

export const NOT_AUTHORIZED = 'Service not authorized for this action';

/** For the statuses of Licode's that no ErizoError code leads to. */
export const httpError = (statusCode: number, message: string) =>
  Object.assign(new Error(message), { statusCode });
