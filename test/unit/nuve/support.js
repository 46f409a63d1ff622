import { afterEach, beforeEach, vi } from 'vitest';
import { createHttpServer } from '../../../lib/cli/http.ts';
import { createNuve } from '../../../lib/nuve/nuve.ts';
import { nuveRoutes } from '../../../lib/nuve/routes.ts';
import { SqliteStore } from '../../../lib/nuve/sqlite/sqlite-store.ts';
import { useVirtualClock, World } from '../controller/support/world.js';

export const NOW = 1_700_000_000_000;
export const KEY = 'secret';
const KEYS = { root: KEY, other: 'a:b' };

export const basic = (id, key = KEYS[id]) => `Basic ${btoa(`${id}:${key}`)}`;
export const outcome = ({ statusCode, body }) => [statusCode, body];

/** Nuve alone, with nobody in its rooms. */
export const startNuve = (options) =>
  createNuve({
    store: new SqliteStore(),
    superservice: { id: 'super', key: KEY },
    controller: { request: async () => ({}) },
    ...options,
  });

/** For each test, the REST API before a real controller, with the services `root` and `other`. */
export function useRest(worldOptions) {
  const rest = {
    /** `line` is such as "GET /rooms". */
    call(line, payload, authorization = basic('root')) {
      const [method, url] = line.split(' ');
      return rest.app.inject({ method, url, payload, headers: { authorization } });
    },
    async addRoom(options, authorization) {
      const { _id } = (
        await rest.call('POST /rooms', { name: 'a', options }, authorization)
      ).json();
      return `/rooms/${_id}`;
    },
    async token(room, username, role = 'viewer', authorization = undefined) {
      return (await rest.call(`POST ${room}/tokens`, { username, role }, authorization)).body;
    },
    join: async (...asked) => rest.world.connect().join(await rest.token(...asked)),
  };
  beforeEach(async () => {
    useVirtualClock();
    vi.setSystemTime(NOW);
    rest.world = await World.start(worldOptions);
    const { nuve, nuveOptions, log } = rest.world;
    await nuveOptions.store.addService({ id: 'other', name: 'other', key: KEYS.other });
    rest.app = createHttpServer({ bundleRoot: import.meta.dirname, problem: () => undefined, log });
    const addressFor = () => ({ host: 'sfu.test', secure: true });
    await rest.app.register(nuveRoutes, { ...nuveOptions, nuve, addressFor, log });
  });
  afterEach(async () => {
    await rest.app.close();
    vi.useRealTimers();
  });
  return rest;
}
