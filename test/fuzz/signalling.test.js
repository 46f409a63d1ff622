import fc from 'fast-check';
import * as v from 'valibot';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Resumptions } from '../../lib/controller/resumptions.ts';
import { clientApi, controllerApi } from '../../lib/protocol/signalling.ts';
import { CHAT } from '../unit/controller/support/client.js';
import { useVirtualClock, World } from '../unit/controller/support/world.js';
import { ACTIONS, Actor } from './support/actor.js';
import { valueDamage } from './support/damage.js';
import { fuzz } from './support/runs.js';
import { GATHERING } from './support/samples.js';

/** A session waits 30 s to be resumed, and a stream as long to be restored. */
const LONGER_THAN_ANY_GRACE_MS = 61_000;
const COMMON_ACTIONS = ['publish', 'subscribe', 'restore', 'resume', 'rejoin'];

beforeEach(useVirtualClock);
afterEach(() => vi.useRealTimers());

const clientStep = fc.record({
  actor: fc.nat(1),
  action: fc.noBias(fc.constantFrom(...Object.keys(ACTIONS), ...COMMON_ACTIONS, ...COMMON_ACTIONS)),
  choice: fc.nat(3),
  damage: fc.option(valueDamage, { freq: 2 }),
  message: fc.constantFrom(0, 0, 1, 1, 2),
  hurries: fc.constantFrom(false, false, false, true),
});
const steps = fc.array(
  fc.oneof(
    { weight: 40, arbitrary: clientStep },
    { weight: 3, arbitrary: fc.record({ waitMs: fc.constantFrom(100, 5000, 31_000) }) },
    { weight: 1, arbitrary: fc.constant({ crash: true }) },
  ),
  { maxLength: 40, size: 'max' },
);
const kinds = fc.constantFrom('lite', 'lite', 'full ICE', 'peer-to-peer');

/** A room with a neighbour who is in a call, and two actors who have joined and published. */
async function setStage(kind) {
  vi.clearAllTimers();
  const world = await World.start({ gathering: kind === 'full ICE' ? GATHERING : undefined });
  const p2p = kind === 'peer-to-peer';
  const neighbour = await world.join({ p2p, username: 'neighbour' });
  const call = await (p2p ? neighbour.request('publish', CHAT) : neighbour.publish());
  for (const id of world.engine.connections.keys()) {
    world.engine.emit({ type: 'connection-state', connectionId: id, state: 'connected' });
  }
  const server = { controller: world.controller, log: world.log, resumptions: new Resumptions() };
  const stage = { world, server, replies: [call] };
  const actors = [new Actor(stage), new Actor(stage)];
  for (const actor of actors) {
    for (const action of ['join', 'publish']) await actor.take({ action, choice: 0 });
  }
  return { world, neighbour, call, actors };
}

function expectSoundAnswers({ outcomes, clients }) {
  const isFault = ({ error }) =>
    error?.code === 'internal' || /^Invalid reply/.test(error?.message);
  expect(outcomes.filter(isFault).map(({ method, error }) => [method, error])).toEqual([]);
  for (const { received } of clients) {
    for (const { method, params } of received.filter(({ method }) => method)) {
      v.parse(clientApi[method].params, params);
    }
  }
  for (const client of clients.filter(({ hasLied, socket }) => socket.isOpen && !hasLied)) {
    const answered = client.received.flatMap(({ id }) => id ?? []);
    expect(answered.sort(), 'one reply to each request').toEqual(client.requested.sort());
  }
}

fuzz(
  'damaged sessions get sound answers, spare a neighbour and leave nothing behind',
  20,
  fc.asyncProperty(kinds, steps, async (kind, script) => {
    const { world, neighbour, call, actors } = await setStage(kind);
    for (const step of script) {
      if (step.crash) world.erizos.at(-1).crash();
      if (step.action) await actors[step.actor].take(step);
      else await world.advance(step.waitMs ?? 0);
    }
    await world.advance(1000);
    actors.forEach(expectSoundAnswers);

    for (const { socket } of actors.flatMap(({ clients }) => clients)) socket.terminate();
    await world.advance(LONGER_THAN_ANY_GRACE_MS);
    const hasCrashed = script.some(({ crash }) => crash);
    if (!hasCrashed) {
      const { joined, leave } = await world.join();
      expect(joined.streams).toMatchObject([{ id: call.streamId, attributes: {} }]);
      expect(neighbour.events('connection-closed')).toEqual([]);
      leave();
    }
    neighbour.leave();
    await world.settle();
    expect(world.errors.filter(({ err }) => err || !hasCrashed)).toEqual([]);
    expect([world.engine.connections.size, world.engine.streams.size]).toEqual([0, 0]);
    expect(world.controller.isOccupied(neighbour.joined.roomId)).toBe(false);
  }),
);

test('the actors, undamaged, are accepted and make every kind of request', async () => {
  const { actors } = await setStage('lite');
  const [actor] = actors;
  const script = [
    ...['subscribe', 'update-subscription', 'stream-stats', 'unsubscribe', 'restart-ice', 'resume'],
    ...['update-publication', 'set-attributes', 'update-client', 'ping', 'rejoin', 'restore'],
    ...['close-connection', 'chat', 'send-data', 'unpublish'],
  ];
  for (const action of script) await actor.take({ action, choice: 0 });
  expect(actor.outcomes.flatMap(({ error }) => error ?? [])).toEqual([]);
  // This world has nowhere to record to, so these need only be answered.
  for (const action of ['start-recording', 'stop-recording'])
    await actor.take({ action, choice: 0 });
  const requests = Object.keys(controllerApi).filter((name) => 'result' in controllerApi[name]);
  expect(new Set(actor.outcomes.map(({ method }) => method))).toEqual(new Set(requests));
});
