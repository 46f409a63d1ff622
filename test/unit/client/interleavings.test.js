import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { stateOf } from '../../../lib/client/stream.js';
import { useVirtualClock } from '../controller/support/world.js';
import { localStream, settle } from './support/setup.js';
import { seededRandom, Simulation } from './support/simulation.js';

const RUNS_PER_MODE = 500;
const MODES = {
  single: [true, true],
  multiple: [false, false],
  mixed: [true, false, true],
  spread: [true, true, false],
};
const SPREAD = { processes: 2, policy: 'spread' };
let warnings;

vi.setConfig({ testTimeout: 180_000 });

beforeEach(() => {
  useVirtualClock();
  warnings = vi.spyOn(console, 'warn');
});
afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllGlobals();
  vi.restoreAllMocks();
});

/** `local` is also true of a subscription to one's own stream. */
const isSent = (stream) => stateOf(stream).local;

/** An application that acts at random. The model is `wanted`: what it has asked to have. */
class User {
  wanted = new Map();
  unsettled = 0;
  errorCodes = new Set();

  constructor({ room }, below) {
    this.room = room;
    this.pick = (items) => items[below(items.length)];
    room.on('stream-failed', ({ stream }) => this.wanted.delete(stream));
    room.on('stream-removed', ({ stream }) => this.wanted.delete(stream));
  }

  publish() {
    const stream = localStream(this.pick([{}, { audio: false }, { video: false }]));
    this.#want(stream, this.room.publish(stream));
  }

  subscribe() {
    const stream = this.pick([...this.room.remoteStreams].filter((s) => !this.wanted.has(s)));
    if (stream) this.#want(stream, this.room.subscribe(stream));
  }

  unpublish() {
    const stream = this.pick([...this.wanted.keys()].filter(isSent));
    if (this.wanted.delete(stream)) this.#watch(this.room.unpublish(stream));
  }

  unsubscribe() {
    const stream = this.pick([...this.wanted.keys()].filter((s) => !isSent(s)));
    if (this.wanted.delete(stream)) this.#watch(this.room.unsubscribe(stream));
  }

  #want(stream, promise) {
    const attempt = {};
    this.wanted.set(stream, attempt);
    this.#watch(promise);
    promise.catch(() => this.wanted.get(stream) === attempt && this.wanted.delete(stream));
  }

  #watch(promise) {
    this.unsettled++;
    promise.catch(({ code }) => this.errorCodes.add(code)).finally(() => this.unsettled--);
  }
}

const FAULTS = {
  async failInBrowser(user) {
    const connection = user.pick(user.room.getConnections());
    for (const state of ['connected', 'failed']) connection?.peerConnection.setState(state);
    // The client gives up after half a second; a request made just before then crosses that.
    await vi.advanceTimersByTimeAsync(user.pick([0, 490]));
    user[user.pick(ACTIONS)]();
  },
  leave(user) {
    user.hasLeft = true;
    user.wanted.clear();
    user.room.disconnect();
  },
  failInEngine(user, { erizos }) {
    const { engine } = user.pick(erizos);
    const connectionId = user.pick([...engine.connections.keys()]);
    engine.emit({ type: 'connection-state', connectionId, state: 'failed', detail: 'Planned' });
  },
};
const ACTIONS = ['publish', 'subscribe', 'subscribe', 'subscribe', 'unpublish', 'unsubscribe'];

function expectAgreement(simulation, users) {
  const { clients, world } = simulation;
  const published = clients.flatMap(({ room }) => room.localStreams.keys()).sort();
  let open = 0;
  clients.forEach(({ room, peerConnections, singlePC }, index) => {
    const { wanted, unsettled } = users[index];
    const connections = room.getConnections();
    const held = connections.flatMap(({ streams }) => streams.map((s) => `${s.direction} ${s.id}`));
    const asked = [...wanted.keys()].map((s) => `${isSent(s) ? 'send' : 'receive'} ${s.getID()}`);
    const inUse = connections.filter(({ streams }) => streams.length > 0);
    const needed = singlePC ? new Set(inUse.map(({ erizoId }) => erizoId)).size : held.length;
    open += needed;
    expect({
      unsettled,
      held: held.sort(),
      known: room.remoteStreams.keys().sort(),
      states: peerConnections.map((each) => each.signalingState).filter((s) => s !== 'closed'),
    }).toEqual({
      unsettled: 0,
      held: asked.sort(),
      known: users[index].hasLeft ? [] : published,
      states: Array(needed).fill('stable'),
    });
  });
  const { inBrowsers, inEngine } = simulation.tracks();
  const inServer = simulation.engines.reduce((sum, engine) => sum + engine.connections.size, 0);
  expect([inEngine, inServer]).toEqual([inBrowsers, open]);
  expect([world.errors, warnings.mock.calls]).toEqual([[], []]);
}

/** Unless something was broken on purpose, a call fails only by being overtaken. */
function expectNoFailure({ clients }, users) {
  const failures = clients.flatMap(({ events }) => events.filter(({ type }) => /fail/.test(type)));
  const codes = users.flatMap(({ errorCodes }) => [...errorCodes]);
  expect([
    failures.map(({ msg, message }) => msg ?? message),
    codes.filter((code) => code !== 'closed' && code !== 'not-found'),
  ]).toEqual([[], []]);
}

async function startCall(seed, modes) {
  const below = seededRandom(seed);
  const simulation = await Simulation.start(below, modes === MODES.spread ? SPREAD : {});
  const users = [];
  for (const singlePC of modes) users.push(new User(await simulation.join({ singlePC }), below));
  return { below, simulation, users };
}

/** Returns how many subscriptions were playing in the end. */
async function runInterleaving(seed, modes) {
  const { below, simulation, users } = await startCall(seed, modes);
  const hasFaults = seed % 3 === 0;
  const longestPause = [20, 80, 300][below(3)];
  users[0].publish();
  await vi.advanceTimersByTimeAsync(below(400));
  for (let steps = 5 + below(15); steps > 0; steps--) {
    const user = users[below(users.length)];
    if (hasFaults && below(6) === 0) await user.pick(Object.values(FAULTS))(user, simulation.world);
    else user[user.pick(ACTIONS)]();
    if (below(3) > 0) await vi.advanceTimersByTimeAsync(below(longestPause));
  }
  // Less than any timeout, so that none can hide a deadlock.
  await settle();
  expectAgreement(simulation, users);
  if (!hasFaults) expectNoFailure(simulation, users);
  simulation.stop();
  return users.flatMap(({ wanted }) => [...wanted.keys()]).filter((s) => !isSent(s)).length;
}

test.each(Object.keys(MODES))(
  'after any interleaving in a %s PC room, all agree and every promise has settled',
  async (mode) => {
    const first = Object.keys(MODES).indexOf(mode) * RUNS_PER_MODE;
    let playing = 0;
    for (let seed = first; seed < first + RUNS_PER_MODE; seed++) {
      playing += await runInterleaving(seed, MODES[mode]).catch((error) => {
        error.message = `Seed ${seed}: ${error.message}`;
        throw error;
      });
    }
    expect(playing).toBeGreaterThan(RUNS_PER_MODE / 2);
  },
);

test('publishing just as subscriptions come and go settles, 200 times on one connection', async () => {
  const { below, simulation, users } = await startCall(1, MODES.single);
  const [user, other] = users;
  user.room.on('stream-added', () => user.subscribe());
  user.publish();
  await settle();
  for (let round = 0; round < 200; round++) {
    other.publish();
    await vi.advanceTimersByTimeAsync(below(300));
    user.publish();
    other.unpublish();
    await vi.advanceTimersByTimeAsync(below(300));
    user.unpublish();
    await settle();
    expectAgreement(simulation, users);
  }
  expectNoFailure(simulation, users);
  expect(simulation.clients[0].peerConnections).toHaveLength(1);
});
