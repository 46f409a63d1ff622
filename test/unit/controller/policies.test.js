import { readFileSync } from 'node:fs';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { BUILT_IN_POLICIES } from '../../../lib/controller/policies/built-in.ts';
import { loadPolicy } from '../../../lib/controller/policies/load.ts';
import { writeProject } from '../config/support.js';
import { useVirtualClock, World } from './support/world.js';

let world;
beforeEach(useVirtualClock);
afterEach(() => vi.useRealTimers());

const onePerRoom = BUILT_IN_POLICIES.get('one-per-room');
const fromFile = async (name, source) =>
  (await loadPolicy(name, writeProject({ [name]: source }))).choose;

/** Publishes from a client in each named room, all at once. Returns the index of each one's ErizoJS. */
async function publishTogether(...rooms) {
  const clients = [];
  for (const room of rooms) clients.push(await world.join({ room }));
  const replies = await Promise.all(clients.map((client) => client.publish()));
  return replies.map(({ placement }) =>
    world.erizos.findIndex(({ erizoId }) => erizoId === placement.erizoId),
  );
}

describe('the built-in policies', () => {
  test('one-per-room keeps first publishes that race together', async () => {
    world = await World.start({ processes: 0, maxProcesses: 4 });
    expect(await publishTogether('a', 'b', 'a', 'b', 'a')).toEqual([0, 1, 0, 1, 0]);
  });

  test.each([
    [{ maxProcesses: 5, maxErizosUsedByRoom: 3 }, [0, 1, 2, 0, 1, 2]],
    [{ maxProcesses: 2 }, [0, 1, 0, 1, 0, 1]],
  ])('spread fills evenly within %j', async (limits, expected) => {
    world = await World.start({ policy: 'spread', ...limits });
    expect(await publishTogether(...'aaaaaa')).toEqual(expected);
  });

  test('spread avoids a process whose few streams keep it busy', () => {
    const erizos = [
      { erizoId: 'hot', streams: 1, cpu: 0.5 },
      { erizoId: 'cool', streams: 9, cpu: 0.1 },
    ];
    const request = {
      room: { erizoIds: [] },
      agents: [{ erizos, maxProcesses: 2 }],
      maxErizosUsedByRoom: 2,
    };
    expect(BUILT_IN_POLICIES.get('spread')(request)).toEqual({ erizoId: 'cool' });
  });

  test('room-hash uses every process, and the loss of one moves only its rooms', () => {
    const placeRooms = (slots) => {
      const agents = [{ agentId: 'a', erizos: slots.map((slot) => ({ slot, erizoId: slot })) }];
      const place = (id) =>
        BUILT_IN_POLICIES.get('room-hash')({ room: { id, erizoIds: [] }, agents });
      return Array.from({ length: 300 }, (_, n) => place(`room ${n}`).erizoId);
    };
    const [before, after] = [placeRooms([0, 1, 2]), placeRooms([2, 0])];
    for (const slot of [0, 1, 2])
      expect(before.filter((each) => each === slot).length).toBeGreaterThan(70);
    expect(new Set(before.filter((slot, room) => slot !== after[room]))).toEqual(new Set([1]));
  });
});

describe("a user's policy", () => {
  const body = '({ agents }) => ({ erizoId: agents[0].erizos[1].erizoId })';
  test.each([
    ['mine.js', `export default async ${body};`],
    ['mine.mjs', `export default ${body};`],
    ['mine.js', `require('node:os'); module.exports = ${body};`],
    ['mine.cjs', `exports.default = ${body};`],
  ])('loads from %s: %s', async (name, source) => {
    world = await World.start({ processes: 2, policy: await fromFile(name, source) });
    expect(await publishTogether('a')).toEqual([1]);
  });

  test("may have Licode's form, and lie in ch_policies", async () => {
    const source = `exports.getErizoAgent = (agents, agentId) => {
      const [{ info, stats }] = Object.values(agents);
      return agentId ? 'ErizoAgent_' + agentId : stats.perc_cpu <= 1 && info.rpc_id;
    };`;
    const { choose } = await loadPolicy('old.js', writeProject({ 'ch_policies/old.js': source }));
    world = await World.start({ processes: 2, policy: choose });
    expect(await publishTogether('a', 'b', 'a')).toEqual([0, 1, 0]);
    expect((await loadPolicy('default_policy.js', '/')).choose).toBe(onePerRoom);
  });

  test('is refused at the start if it is missing or exports no function', async () => {
    await expect(loadPolicy('sprad', writeProject({}))).rejects.toThrow('one-per-room, spread');
    await expect(fromFile('mine.js', 'exports.place = 1;')).rejects.toThrow(
      'must export a function',
    );
  });

  test("the manual's examples run", async () => {
    const manual = readFileSync(new URL('../../../docs/policies.md', import.meta.url), 'utf8');
    const [own, licode] = [...manual.matchAll(/```js\n(.*?)```/gs)].map(([, code]) => code);
    world = await World.start({ processes: 2, policy: await fromFile('own.js', own) });
    const client = await world.join();
    const placed = [
      await client.publish(),
      await client.publish(),
      await client.publish({ screen: true }),
    ];
    expect(new Set(placed.map(({ placement }) => placement.erizoId)).size).toBe(2);
    world = await World.start({ processes: 2, policy: await fromFile('licode.js', licode) });
    expect(await publishTogether('a', 'a')).toEqual([0, 0]);
  });

  test('sees the room, the request and the loads', async () => {
    const policy = vi.fn(onePerRoom);
    world = await World.start({ policy });
    const client = await world.join();
    await client.request('unpublish', await client.publish());
    const { erizoId } = (await client.publish()).placement;
    await client.publish({ audio: false, attributes: { a: 1 } });
    const erizos = [{ erizoId, slot: 0, rooms: 1, streams: 1, cpu: 0 }];
    const share = expect.toSatisfy((value) => value >= 0 && value <= 1);
    expect(policy).toHaveBeenLastCalledWith({
      room: { id: client.joined.roomId, name: 'room', clients: 1, erizoIds: [erizoId] },
      client: { id: client.joined.clientId, username: 'user', role: 'presenter' },
      action: 'publish',
      stream: { audio: false, video: true, screen: false, attributes: { a: 1 } },
      singlePC: true,
      agents: [
        { agentId: 'local', local: true, cpu: share, memory: share, maxProcesses: 1, erizos },
      ],
      maxErizosUsedByRoom: 100,
    });
  });

  test.each([
    ['throws', () => JSON.parse('secret'), 'threw an error'],
    ['rejects', () => Promise.reject(new Error('secret')), 'threw an error'],
    ['never settles', () => new Promise(() => {}), 'gave no answer within 2 s'],
    [
      'loops',
      () => {
        for (;;);
      },
      'gave no answer within 2 s',
    ],
    ['returns nothing', () => undefined, 'did not return'],
    ['names no process', () => ({ erizoId: 'secret' }), 'did not return'],
    ['mistypes a field', () => ({ agentId: 'local', singlePc: false }), 'did not return'],
  ])('fails one request if it %s', async (_, fault, how) => {
    world = await World.start({ policy: vi.fn(onePerRoom).mockImplementationOnce(fault) });
    const [alice, bob] = [await world.join(), await world.join()];
    const [failed, next] = [alice.publish().catch((error) => error), bob.publish()];
    await world.settle();
    await world.advance(2000);
    expect((await failed).message).toContain(`The policy "mine.js" ${how}`);
    expect((await failed).message).not.toContain('secret');
    expect(world.errors).toMatchObject([{ policy: 'mine.js' }]);
    await alice.subscribe((await next).streamId);
    await alice.publish();
  });
});

test.each([
  [
    'the configuration',
    { allowSinglePC: false, policy: () => ({ agentId: 'local', singlePC: true }) },
  ],
  ['the policy', { policy: () => ({ agentId: 'local', singlePC: false }) }],
])('%s can decline single PC', async (_, options) => {
  world = await World.start(options);
  const [alice, bob] = [await world.join(), await world.join()];
  const replies = [await alice.publish(), await alice.publish()];
  for (const { streamId } of [...replies]) replies.push(await bob.subscribe(streamId));
  expect(replies.map(({ placement }) => placement.singlePC)).toEqual(Array(4).fill(false));
  expect(world.engine.connections.size).toBe(4);
});

test('processes go idle when their clients leave', async () => {
  world = await World.start({ policy: 'spread', maxProcesses: 3 });
  const client = await world.join();
  for (let n = 0; n < 4; n++) await client.publish();
  client.leave();
  await world.settle();
  await world.advance(60_001);
  expect(world.agent.handlers.status().erizos).toMatchObject([{ streams: 0, rooms: 0 }]);
  expect(world.errors).toEqual([]);
});

test('room-hash grows the pool when no spare is kept', async () => {
  world = await World.start({ processes: 0, maxProcesses: 2, policy: 'room-hash' });
  expect([await publishTogether('a'), await publishTogether('b')]).toEqual([[0], [1]]);
});

test("behind a slow policy, everyone has a reply before the client's own timeout", async () => {
  const slow = (request) =>
    new Promise((resolve) => setTimeout(resolve, 1900, onePerRoom(request)));
  world = await World.start({ policy: slow });
  const clients = [];
  for (let n = 0; n < 12; n++) clients.push(await world.join());
  const outcomes = [];
  for (const client of clients) {
    client.publish().then(
      () => outcomes.push('placed'),
      (error) => outcomes.push(error.message),
    );
  }
  for (let step = 0; step < 120; step++) await world.advance(100);
  expect(outcomes.filter((outcome) => outcome === 'placed')).toHaveLength(5);
  expect(outcomes.filter((outcome) => outcome.includes('mine.js is too slow'))).toHaveLength(7);
});

test("one client cannot take the server's whole port range", async () => {
  world = await World.start({ gathering: { addresses: [], minPort: 100, maxPort: 119 } });
  const [greedy, neighbour] = [await world.join(), await world.join({ room: 'other' })];
  for (let n = 0; n < 5; n++) await greedy.publish({ singlePC: false });
  await expect(greedy.publish({ singlePC: false })).rejects.toThrow('at most 5 connections');
  await expect(neighbour.publish()).resolves.toHaveProperty('streamId');
});
