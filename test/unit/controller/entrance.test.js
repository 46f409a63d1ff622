import { describe, expect, test, vi } from 'vitest';
import { useCall } from './support/call.js';

describe('a full room', () => {
  const call = useCall({ recover: true, maxClientsPerRoom: 2 });
  const FULL = { code: 'limit', message: 'A room can have at most 2 clients' };

  test('refuses a join without spending its token, but lets its own clients rejoin', async () => {
    const { world, alice, bob } = call;
    const token = await world.token();
    await expect(world.connect().join(token)).rejects.toMatchObject(FULL);
    await world.join({ room: 'another' });
    await world.rejoin(alice.joined.ticket);
    bob.leave();
    await world.settle();
    await world.connect().join(token);
    await expect(world.rejoin(bob.joined.ticket)).rejects.toMatchObject(FULL);
  });

  test('gives its last place to one of those who race for it', async () => {
    const { world, bob } = call;
    bob.leave();
    const tokens = [await world.token(), await world.token()];
    const joins = await Promise.allSettled(tokens.map((token) => world.connect().join(token)));
    expect(joins).toMatchObject([{ status: 'fulfilled' }, { reason: FULL }]);
  });
});

describe('overload', () => {
  const call = useCall({ recover: true, processes: 2 });
  const OVERLOADED = { code: 'unavailable', message: expect.stringContaining('overloaded') };

  async function overload(isOverloaded) {
    for (const { erizoId, engine } of call.world.erizos)
      engine.isOverloaded = isOverloaded(erizoId);
    for (let second = 0; second < 2; second++) await call.world.advance(1000);
  }

  test('refuses only new joins, to the rooms that it affects, and spends no token', async () => {
    const { world, alice } = call;
    const camera = await alice.publish();
    const token = await world.token();
    await overload((erizoId) => erizoId === camera.placement.erizoId);
    await expect(world.connect().join(token)).rejects.toMatchObject(OVERLOADED);
    await world.join({ room: 'new' });

    await overload(() => true);
    await expect(world.join({ room: 'newer' })).rejects.toMatchObject(OVERLOADED);
    await world.join({ room: 'direct', p2p: true });
    await (await world.rejoin(alice.joined.ticket)).restore(camera);

    await overload(() => false);
    await world.connect().join(token);
  });

  test('costs a join no request while there is none', async () => {
    const { world } = call;
    const token = await world.token();
    const spies = [world.nuve, world.media.agent].map((remote) => vi.spyOn(remote, 'request'));
    await world.connect().join(token);
    expect(spies.flatMap(({ mock }) => mock.calls.map(([name]) => name))).toEqual(['redeem-token']);
  });
});
