import { expect, test } from 'vitest';
import { startGateway } from './support.js';

test('a peer-to-peer room is refused, and the token is not spent', async () => {
  const { world, publish, play } = await startGateway();
  const token = await world.token({ p2p: true });
  const refusal = { statusCode: 422, body: expect.stringContaining('The room is peer-to-peer') };
  expect(await publish(undefined, { token })).toMatchObject(refusal);
  expect(await play('', undefined, { token })).toMatchObject(refusal);
  await world.connect().join(token);
});

test('a session is a user, and can be evicted', async () => {
  const { world, publish, follow } = await startGateway();
  const created = await publish(undefined, { token: await world.token({ username: 'studio' }) });
  const [{ roomId }] = world.roomEvents;
  const { users } = await world.admin.request('list-users', { roomId });
  expect(users).toMatchObject([{ name: 'studio' }]);
  expect(await world.admin.request('evict-user', { roomId, name: 'studio' })).toEqual({ count: 1 });
  expect(world.engine.streams.size).toBe(0);
  const patch = {
    payload: 'a=end-of-candidates',
    'content-type': 'application/trickle-ice-sdpfrag',
  };
  expect((await follow('PATCH', created, patch)).statusCode).toBe(404);
});
