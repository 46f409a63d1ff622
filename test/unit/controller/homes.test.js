import { pino } from 'pino';
import { describe, expect, test, vi } from 'vitest';
import { Entrance } from '../../../lib/controller/entrance.ts';
import { Placer } from '../../../lib/controller/placement.ts';
import { BUILT_IN_POLICIES } from '../../../lib/controller/policies/built-in.ts';
import { fromLicodePolicy } from '../../../lib/controller/policies/licode.ts';
import { SerialQueue } from '../../../lib/controller/serial-queue.ts';

const DESCRIPTION = { audio: true, video: true, screen: false, attributes: {} };
const ELSEWHERE = { info: DESCRIPTION, route: { erizoId: 'far.1', allowsSinglePC: true } };

const erizo = (erizoId, more) => ({ erizoId, slot: 0, rooms: 0, streams: 0, cpu: 0, ...more });
const agent = (agentId, more) => ({
  agentId,
  cpu: 0.5,
  memory: 0.5,
  maxProcesses: 1,
  erizos: [erizo(`${agentId}.1`)],
  ...more,
});
const overloaded = (agentId, more) =>
  agent(agentId, { erizos: [erizo(`${agentId}.1`, { overloaded: true })], ...more });

/** A controller in the region `eu`. `calls` has what it has sent to the agents. */
function createNode(agents, choose = BUILT_IN_POLICIES.get('one-per-room')) {
  const calls = [];
  const media = {
    agents: async () => agents,
    agentAt: (agentId) => ({
      request: async (method, { erizoId = `${agentId}.1` }) => {
        calls.push(`${method} ${erizoId}`);
        return method === 'status' ? agent(agentId) : { erizoId };
      },
      notify: (method, { erizoId }) => calls.push(`${method} ${erizoId}`),
    }),
  };
  const settings = {
    policy: { name: 'mine.js', choose },
    allowSinglePC: true,
    maxErizosUsedByRoom: 2,
  };
  const placer = new Placer(media, settings, pino({ level: 'silent' }), {
    nodes: [{ region: 'eu' }],
  });
  const room = {
    id: 'room',
    options: {},
    size: 0,
    erizoIds: [],
    placements: new SerialQueue(),
    requireSpace: () => undefined,
    reserve: () => ({}),
  };
  const subscribe = async (member = {}) =>
    (await placer.placeSubscription(room, member, ELSEWHERE, true)).erizoId;
  const publish = async (owner) =>
    (await placer.place(room, { owner, description: DESCRIPTION }, true)).route;
  return { placer, room, calls, subscribe, publish };
}

describe.each([
  ...['one-per-room', 'spread', 'room-hash'].map((name) => [name, BUILT_IN_POLICIES.get(name)]),
  ["Licode's ErizoAgent", fromLicodePolicy(() => 'ErizoAgent')],
])('%s gives a viewer a home', (_, policy) => {
  const [far, near] = [agent('far', { cpu: 0 }), agent('near', { region: 'eu', cpu: 0.2 })];
  test.each([
    ['on its own node', agent('own', { isLocal: true }), 'own.1'],
    ['in its region, if its node drains', agent('own', { isLocal: true, isDraining: true })],
    ['in its region, if its node is overloaded', overloaded('own', { isLocal: true })],
  ])('%s', async (_, own, home = 'near.1') => {
    expect(await createNode([own, far, near], policy).subscribe()).toBe(home);
  });

  test('on an overloaded ErizoJS if there is no other, and nowhere with no agent', async () => {
    expect(await createNode([overloaded('far')], policy).subscribe()).toBe('far.1');
    await expect(createNode([], policy).subscribe()).rejects.toThrow('has a running agent');
  });
});

test("a room's viewers share one place, even on a process that the status lacks", async () => {
  const { placer, room, calls, subscribe } = createNode([agent('near', { erizos: [] })]);
  const viewers = Array.from({ length: 3 }, () => ({}));
  for (const viewer of viewers) expect(await subscribe(viewer)).toBe('near.1');
  for (const viewer of viewers) placer.dismiss(room, viewer);
  expect(calls.filter((call) => !call.startsWith('status'))).toEqual([
    'acquire near.1',
    'release near.1',
  ]);
});

test('a hundred viewers cost one message', async () => {
  const { calls, subscribe } = createNode([agent('near')]);
  await Promise.all(Array.from({ length: 100 }, () => subscribe()));
  expect(calls).toEqual(['acquire near.1']);
});

test('a client keeps its home whatever the policy says next, until that ErizoJS ends', async () => {
  const policy = vi.fn(() => ({ agentId: 'b', singlePC: false }));
  policy.mockReturnValueOnce({ agentId: 'a' });
  const { placer, subscribe, publish } = createNode([agent('a'), agent('b')], policy);
  const member = {};
  expect([await subscribe(member), await subscribe(member)]).toEqual(['a.1', 'a.1']);
  expect(await publish(member)).toEqual({ erizoId: 'a.1', allowsSinglePC: false });
  expect(policy.mock.calls.map(([{ action }]) => action)).toEqual(['subscribe', 'publish']);
  placer.homes.onErizoExited('a.1');
  expect(await subscribe(member)).toBe('b.1');
});

test('with `relay: false` a client uses the ErizoJS of each stream', async () => {
  const policy = () => ({ agentId: 'a', relay: false });
  const { placer, subscribe, publish } = createNode([agent('a')], policy);
  const member = {};
  expect([(await publish(member)).erizoId, await subscribe(member)]).toEqual(['a.1', 'far.1']);
  expect(placer.homes.usedBy(member)).toEqual(['a.1', 'far.1']);
});

test('getErizoAgent sees the region and the load of each serving agent', async () => {
  const getErizoAgent = vi.fn(() => 'ErizoAgent_b');
  const agents = [agent('a', { isDraining: true }), agent('b', { region: 'us' })];
  expect(await createNode(agents, fromLicodePolicy(getErizoAgent)).subscribe()).toBe('b.1');
  const [[offered]] = getErizoAgent.mock.calls;
  expect(Object.values(offered)).toMatchObject([
    { metadata: { region: 'us' }, stats: { perc_cpu: 0.5 } },
  ]);
});

test("a cluster refuses a join only when no agent can give a home, not for a stream's origin", async () => {
  const join = (agents) =>
    new Entrance({
      nuve: { request: async () => ({ roomId: 'room', room: {} }) },
      media: { agents: async () => agents },
      drain: { isOn: false },
      rooms: new Map([['room', { size: 0, erizoIds: new Set(['a.1']) }]]),
      clientCount: () => 0,
      maxClientsPerRoom: Infinity,
    }).redeemToken('token', false);
  await expect(join([overloaded('a'), agent('b')])).resolves.toHaveProperty('clientId');
  await expect(join([overloaded('a'), agent('b', { isDraining: true })])).rejects.toThrow(
    'overloaded',
  );
});
