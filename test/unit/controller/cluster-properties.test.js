import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { ErizoError } from '../../../lib/protocol/errors.ts';
import { CHAT } from './support/client.js';
import { Cluster } from './support/cluster.js';
import { useVirtualClock } from './support/world.js';

/** Long enough for every request, lease, parked session and interrupted stream to time out. */
const CALM_MS = 75_000;
const REQUEST_TIMEOUT_MS = 20_000;
const USER_ACTIONS = [
  'join',
  'leave',
  'publish',
  'chat',
  'unpublish',
  'label',
  'watch',
  'move',
  'rejoin',
];
const FAULTS = ['cut', 'cutAll', 'heal', 'kill', 'crash'];

const scripts = (actions) =>
  fc.array(
    fc.record({
      action: fc.constantFrom(...actions),
      user: fc.nat(3),
      node: fc.nat(2),
      pauseMs: fc.constantFrom(undefined, undefined, 0, 0, 0, 600, 6000),
    }),
    { minLength: 15, maxLength: 40 },
  );

/** What a client believes of the room, by stream id. */
function viewOf({ received }) {
  const view = new Map();
  for (const { method, params, result } of received) {
    for (const stream of result?.streams ?? []) view.set(stream.id, { ...stream });
    if (!method?.startsWith('stream-')) continue;
    const id = params.streamId ?? params.stream.id;
    expect(view.has(id), `${method} out of order`).toBe(method !== 'stream-added');
    if (method === 'stream-added') view.set(id, { ...params.stream });
    if (method === 'stream-removed') view.delete(id);
    if (method === 'stream-attributes') view.get(id).attributes = params.attributes;
    if (method === 'stream-interrupted') view.get(id).interrupted = true;
    if (method === 'stream-restored') delete view.get(id).interrupted;
  }
  return view;
}

/** Does one thing at a time, and recovers as the real client does. */
class User {
  client;
  streams = new Map();
  #turn = Promise.resolve();
  #labels = 0;

  constructor(name) {
    this.name = name;
  }

  /** A refusal is no fault in the midst of failures. */
  act(action, node) {
    this.#turn = this.#turn
      .then(() => {
        const canAct = /join|move|leave/.test(action) || !this.client?.closedBecause;
        if (!canAct || !(this.client || action === 'join')) return undefined;
        // A session that ends answers nothing more.
        const timeout = new Promise((resolve) => setTimeout(resolve, REQUEST_TIMEOUT_MS));
        return Promise.race([this[action](node), timeout]);
      })
      .catch((error) => {
        if (!(error instanceof ErizoError)) throw error;
      });
    return this.#turn;
  }

  async join(node) {
    if (this.client) return;
    this.client = await node.join({ username: this.name, recover: true });
    this.node = node;
  }

  leave() {
    this.client.leave();
    this.client = undefined;
    this.streams.clear();
  }

  async publish() {
    const { streamId, proof } = await this.client.publish();
    this.streams.set(streamId, { streamId, proof, attributes: {}, isCamera: true });
  }

  async chat() {
    const { streamId, proof } = await this.client.request('publish', CHAT);
    this.streams.set(streamId, { streamId, proof, attributes: {} });
  }

  async unpublish() {
    const [streamId] = this.streams.keys();
    if (this.streams.delete(streamId)) await this.client.request('unpublish', { streamId });
  }

  async label() {
    for (const stream of this.streams.values()) {
      const attributes = { label: ++this.#labels };
      await this.client.request('set-attributes', { streamId: stream.streamId, attributes });
      stream.attributes = attributes;
    }
  }

  async watch() {
    for (const { id, video } of viewOf(this.client).values()) {
      if (video) await this.client.subscribe(id);
    }
  }

  move(node) {
    return this.rejoin(node, true);
  }

  async rejoin(node, moving = false) {
    await new Promise((resolve) => setTimeout(resolve, 1)); // no two sessions are of one age
    const old = this.client;
    const client = node.connect();
    const { ticket } = old.joined;
    client.joined = await client.request('rejoin', { protocol: 1, ticket, moving });
    Object.assign(this, { client, node });
    try {
      for (const stream of this.streams.values()) await this.#restore(stream);
    } finally {
      if (moving) old.leave();
    }
  }

  async heal() {
    const view = viewOf(this.client);
    for (const stream of this.streams.values()) {
      if (view.get(stream.streamId)?.interrupted ?? true) await this.#restore(stream);
    }
  }

  #restore({ isCamera, attributes, ...restore }) {
    return isCamera
      ? this.client.restore(restore, { attributes })
      : this.client.request('publish', { ...CHAT, attributes, restore });
  }
}

async function play(script) {
  useVirtualClock();
  const cluster = await Cluster.start(['n0', 'n1', 'n2']);
  const { network } = cluster;
  const users = ['u0', 'u1', 'u2', 'u3'].map((name) => new User(name));
  const nodeAt = (index) => Object.values(cluster.nodes)[index];
  let lastNode = 2;
  const faults = {
    cut: ({ bus }) => network.cut(bus.nodeId),
    cutAll: () => network.cut(),
    heal: () => network.heal(),
    crash: ({ erizos }) => erizos.at(-1).crash(),
    kill({ bus }) {
      cluster.kill(bus.nodeId);
      return cluster.add(`n${++lastNode}`);
    },
  };
  const all = async (action, nodeOf = () => undefined) => {
    const turns = Promise.all(users.map((user) => user.act(action, nodeOf(user))));
    let isDone = false;
    const finished = turns.finally(() => (isDone = true));
    while (!isDone) await cluster.advance(500);
    await finished;
  };

  await nodeAt(0).token(); // makes the room
  await all('join', (user) => nodeAt(users.indexOf(user) % 3));
  const { roomId } = users[0].client.joined;
  for (const { action, user, node, pauseMs } of script) {
    if (action in faults) await faults[action](nodeAt(node));
    else void users[user].act(action, nodeAt(node));
    if (pauseMs !== undefined) await cluster.advance(pauseMs);
  }
  network.heal();
  await all('watch');
  await cluster.advance(CALM_MS / 2);
  for (const user of users) {
    const isCutOff = user.client?.closedBecause || !cluster.nodes[user.node.bus.nodeId];
    if (isCutOff) void user.act('rejoin', nodeAt(0));
  }
  await all('heal');
  await cluster.advance(CALM_MS / 2);

  const present = users.filter(({ client }) => client);
  const published = present.flatMap(({ streams }) => [...streams.values()]);
  const expected = new Map(published.map(({ streamId, attributes }) => [streamId, attributes]));
  for (const { client } of present) {
    const seen = [...viewOf(client).values()].map((it) => [it.id, it.interrupted ?? it.attributes]);
    expect(new Map(seen)).toEqual(expected);
    expect(client.problems).toEqual([]);
  }
  const { users: listed } = await nodeAt(0).admin.request('list-users', { roomId });
  expect(listed.map(({ name }) => name).sort()).toEqual(present.map(({ name }) => name));

  await all('leave');
  await cluster.advance(12_000);
  for (const { controller, engine } of Object.values(cluster.nodes)) {
    expect([controller.clientCount, controller.isOccupied(roomId)]).toEqual([0, false]);
    expect(engine.streams.size).toBe(0);
  }
  expect(cluster.errors.filter(({ msg }) => msg !== 'ErizoJS ended')).toEqual([]);
  return cluster.roomEvents;
}

async function check(actions, numRuns, inspect = () => undefined) {
  const property = fc.asyncProperty(scripts(actions), async (script) => {
    inspect(await play(script).finally(() => vi.clearAllTimers()));
  });
  await fc.assert(property, {
    numRuns,
    seed: 10,
    endOnFailure: true,
  });
}

afterEach(() => vi.useRealTimers());

test('through cuts, deaths, crashes and moves, all nodes come to agree and leave nothing', async () => {
  await check([...USER_ACTIONS, ...FAULTS], 10);
}, 120_000);

test('while clients race from node to node, each event is reported once', async () => {
  await check(USER_ACTIONS, 3, (events) => {
    const open = new Set();
    for (const { type, user, stream } of events) {
      const key = stream?.id ?? user?.clientId ?? 'room';
      const opens = /started|joined|-published/.test(type);
      expect(open.has(key), `${type} out of order`).toBe(!opens);
      if (opens) open.add(key);
      else open.delete(key);
    }
    expect([...open]).toEqual([]);
  });
}, 120_000);
