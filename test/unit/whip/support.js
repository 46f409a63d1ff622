import { expect, onTestFinished, vi } from 'vitest';
import { createHttpServer } from '../../../lib/cli/http.ts';
import { whipRoutes } from '../../../lib/controller/whip/routes.ts';
import { useVirtualClock, World } from '../controller/support/world.js';
import { receiving, sending } from './offers.js';

/** The routes in front of the real services, on fake engines and a virtual clock. */
export async function startGateway({ maxSessions, ...options } = {}) {
  useVirtualClock();
  const world = await World.start(options);
  const { controller, log } = world;
  const app = createHttpServer({ bundleRoot: import.meta.dirname, problem: () => undefined, log });
  await app.register(whipRoutes, { controller, maxSessions, log });
  onTestFinished(async () => {
    await app.close();
    vi.useRealTimers();
    expect(world.errors).toEqual([]);
    expect(world.engine.connections.size).toBe(0);
  });

  async function call(method, url, { token, payload, ...headers } = {}) {
    if (token) headers.authorization = `Bearer ${token}`;
    return Object.assign(await app.inject({ method, url, payload, headers }), { token });
  }
  async function post(url, payload, { token, ...headers } = {}) {
    token ??= await world.token();
    return call('POST', url, { token, payload, 'content-type': 'application/sdp', ...headers });
  }
  return {
    world,
    call,
    publish: (offer = sending(), options = {}) => post('/whip', offer, options),
    play: (path = '', offer = receiving(), options = {}) => post(`/whep${path}`, offer, options),
    /** A request to the session that a reply created. */
    follow: (method, { headers, token }, options) =>
      call(method, headers.location, { token, ...options }),
  };
}

export const idOf = ({ headers }) => Number(headers['erizo-stream-id']);
export const linesOf = ({ body }, pattern) => body.split('\r\n').filter((l) => pattern.test(l));
