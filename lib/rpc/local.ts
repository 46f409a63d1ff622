import { check } from '../protocol/schema.js';
import type { Api, Handlers, Remote, RequestName, Result } from './api.js';

/**
 * Calls a service in this process, checking parameters as a link would. `handlers` is a function
 * so that two services can be given each other.
 */
export function localRemote<A extends Api>(
  api: A,
  handlers: () => Handlers<A>,
  onProblem: (error: unknown, method: string) => void,
): Remote<A> {
  async function call(method: string, params: unknown): Promise<unknown> {
    const definition = api[method];
    if (!definition) throw new TypeError(`Unknown method ${method}`);
    const service = handlers();
    const handler = service[method] as (params: unknown) => unknown;
    return await handler.call(service, check(definition.params, params, `Invalid ${method}`));
  }

  return {
    request: <Name extends RequestName<A>>(method: Name, params: unknown) =>
      call(method, params) as Promise<Result<A, Name>>,
    notify(method, params) {
      call(method, params).catch((error: unknown) => {
        onProblem(error, method);
      });
    },
  };
}
