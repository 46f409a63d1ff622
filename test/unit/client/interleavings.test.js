import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { stateOf } from '../../../lib/client/stream.js';
import { useVirtualClock } from '../controller/support/world.js';
import { localStream, settle } from './support/setup.js';
import { seededRandom, Simulation } from './support/simulation.js';

const RUNS_PER_MODE = 100;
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

  constructor(client, below) {
    const { room } = client;
    this.client = client;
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
    user.pick(user.room.getConnections())?.peerConnection.setState('failed');
    // With no ICE restart it gives up after half a second; a request just before then crosses that.
    await vi.advanceTimersByTimeAsync(user.pick([0, 490]));
    user[user.pick(ACTIONS)]();
  },
  leave(user) {
    user.hasLeft = true;
    user.wanted.clear();
    user.room.disconnect();
  },
  failInEngine(user, { world }) {
    const { engine } = user.pick(world.erizos);
    const connectionId = user.pick([...engine.connections.keys()]);
    for (const state of ['connected', 'failed'])
      engine.emit({ type: 'connection-state', connectionId, state, detail: 'Planned' });
  },
  crash: (user, { world }) => user.pick(world.erizos).crash(),
  changeNetwork: (user) => user.client.changeNetwork(),
  cutSocket: (user) => user.client.network.cut(),
  loseSession: (user) => user.client.network.refuseResume(),
  async restartServer(user, simulation) {
    simulation.stopServer();
    await vi.advanceTimersByTimeAsync(user.pick([0, 100]));
    user[user.pick(ACTIONS)]();
    await simulation.startServer();
  },
};
const ACTIONS = ['publish', 'subscribe', 'subscribe', 'subscribe', 'unpublish', 'unsubscribe'];

function expectAgreement(simulation, users) {
  const { clients, world } = simulation;
  const published = clients.flatMap(({ room }) => room.localStreams.keys()).sort();
  let open = 0;
  clients.forEach(({ room, peerConnections, singlePC, eventsOf }, index) => {
    const { wanted, unsettled, hasLeft } = users[index];
    const outages = eventsOf('room-reconnecting').length - eventsOf('room-reconnected').length;
    const tracks = [...wanted.keys()].flatMap(({ stream }) => stream.getTracks());
    const connections = room.getConnections();
    const held = connections.flatMap(({ streams }) => streams.map((s) => `${s.direction} ${s.id}`));
    const asked = [...wanted.keys()].map((s) => `${isSent(s) ? 'send' : 'receive'} ${s.getID()}`);
    const inUse = connections.filter(({ streams }) => streams.length > 0);
    const needed = singlePC ? new Set(inUse.map(({ erizoId }) => erizoId)).size : held.length;
    open += needed;
    expect({
      unsettled,
      outages: hasLeft ? 0 : outages,
      endedTracks: tracks.filter(({ readyState }) => readyState === 'ended'),
      held: held.sort(),
      known: room.remoteStreams.keys().sort(),
      states: peerConnections.map((each) => each.signalingState).filter((s) => s !== 'closed'),
    }).toEqual({
      unsettled: 0,
      outages: 0,
      endedTracks: [],
      held: asked.sort(),
      known: hasLeft ? [] : published,
      states: Array(needed).fill('stable'),
    });
  });
  const { inBrowsers, inEngine } = simulation.tracks();
  const inServer = simulation.engines.reduce((sum, engine) => sum + engine.connections.size, 0);
  expect([inEngine, inServer]).toEqual([inBrowsers, open]);
  const errors = world.errors.filter(({ msg }) => !/ErizoJS/.test(msg));
  expect([errors, warnings.mock.calls]).toEqual([[], []]);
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

/** What has once worked may be interrupted, but never fails. */
function expectNothingLost({ clients }) {
  const failures = clients.flatMap(({ eventsOf }) => eventsOf('stream-failed'));
  expect(failures.filter((event) => event.wasAbleToConnect).map(({ msg }) => msg)).toEqual([]);
}

/** A stream whose end went unheard is waited for: 30 s for its owner's socket, at the most. */
async function outwaitAbsences({ clients }, users) {
  const isPublished = (id) => clients.some(({ room }) => room.localStreams.has(id));
  const isWaiting = ({ room }) => !room.remoteStreams.keys().every(isPublished);
  for (let waited = 0; waited < 60_000 && users.some(isWaiting); waited += 5000) await settle();
}

async function startCall(seed, modes) {
  const below = seededRandom(seed);
  const simulation = await Simulation.start(below, modes === MODES.spread ? SPREAD : {});
  const users = [];
  for (const singlePC of modes) {
    const disableIceRestart = below(2) === 0;
    users.push(new User(await simulation.join({ singlePC, disableIceRestart }), below));
  }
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
    if (hasFaults && below(4) === 0) await user.pick(Object.values(FAULTS))(user, simulation);
    else user[user.pick(ACTIONS)]();
    if (below(3) > 0) await vi.advanceTimersByTimeAsync(below(longestPause));
  }
  // Less than any timeout, so that none can hide a deadlock.
  await settle();
  if (hasFaults) await outwaitAbsences(simulation, users);
  expectAgreement(simulation, users);
  if (hasFaults) expectNothingLost(simulation);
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
