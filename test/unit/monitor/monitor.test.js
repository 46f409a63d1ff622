import { readFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { createHttpServer } from '../../../lib/cli/http.ts';
import { Monitor } from '../../../lib/monitor/monitor.ts';
import { monitorRoutes } from '../../../lib/monitor/routes.ts';
import { censusApi } from '../../../lib/protocol/monitor.ts';
import { localRemote } from '../../../lib/rpc/local.ts';
import { CHAT } from '../controller/support/client.js';
import { useVirtualClock, World } from '../controller/support/world.js';
import { samplesOf } from './samples.js';

const KEY = 'the superservice këy';
const METRICS_TOKEN = 'only-for-metrics';
const bearing = (secret) => `Bearer ${Buffer.from(secret).toString('latin1')}`;

/** The routes in front of the real services, on fake engines and a virtual clock. */
async function start(secrets = { key: KEY, metricsToken: METRICS_TOKEN }, bus = undefined) {
  useVirtualClock();
  const world = await World.start();
  setCounters(world.engine, {});
  const { media, log } = world;
  const census = localRemote(censusApi, () => world.controller.census, expect.fail);
  const monitor = new Monitor({ census, media, bus, log });
  const app = createHttpServer({ bundleRoot: import.meta.dirname, problem: () => undefined, log });
  await app.register(monitorRoutes, {
    monitor,
    pageRoot: `${import.meta.dirname}/../../../lib/monitor/public`,
    superserviceKey: async () => secrets.key,
    metricsToken: secrets.metricsToken,
  });
  monitor.start();
  onTestFinished(async () => {
    monitor.close();
    await app.close();
    vi.useRealTimers();
  });
  const get = (url, authorization = bearing(KEY)) =>
    app.inject({ url, headers: authorization ? { authorization } : {} });
  const scrape = async () => samplesOf((await get('/metrics')).body);
  return { world, monitor, get, scrape };
}

/** Gives each Worker of the engine a set of counters. */
function setCounters(engine, ...counters) {
  engine.health = async () => ({ load: counters.map(() => 0.25), overloaded: false, counters });
}

describe('access', () => {
  test.each([
    ['the superservice key', bearing(KEY), 200, 200],
    ['the metrics token', bearing(METRICS_TOKEN), 200, 401],
    ['nothing', '', 401, 401],
    ['an empty token', 'Bearer ', 401, 401],
    ['the start of the key', bearing(KEY.slice(0, -1)), 401, 401],
    ['another scheme', `Basic ${METRICS_TOKEN}`, 401, 401],
  ])('with %s', async (_what, header, ofMetrics, ofOperator) => {
    const { world, get } = await start();
    const { roomId } = (await world.join()).joined;
    const urls = ['/metrics', '/operator/rooms', `/operator/rooms/${roomId}`];
    const replies = await Promise.all(urls.map((url) => get(url, header)));
    expect(replies.map((it) => it.statusCode)).toEqual([ofMetrics, ofOperator, ofOperator]);
    expect(replies.map((it) => it.headers['cache-control'])).toEqual(Array(3).fill('no-store'));
  });

  test('a server with no secrets lets nobody in', async () => {
    const { get } = await start({ metricsToken: '' });
    for (const header of ['', 'Bearer ', 'Bearer undefined']) {
      expect((await get('/metrics', header)).statusCode).toBe(401);
    }
  });

  test("the page is open, and may load only the server's own files", async () => {
    const { get } = await start();
    const { statusCode, headers } = await get('/operator', '');
    expect(statusCode).toBe(200);
    expect(headers['content-security-policy']).toMatch(/^default-src 'none'; script-src 'self';/);
    expect(headers['content-security-policy']).not.toMatch(/unsafe|\*|:/);
  });
});

describe('metrics', () => {
  test('follow rooms, clients and streams, and name no user or room', async () => {
    const { world, get, scrape } = await start();
    const before = await scrape();
    const [ada, bob] = [await world.join({ username: 'Lovelace' }), await world.join()];
    const carol = await world.join({ room: 'Boardroom' });
    await bob.subscribe((await ada.publish()).streamId);
    await carol.announce(CHAT);

    const during = await scrape();
    expect(during).toMatchObject({
      erizo_rooms: 2,
      erizo_clients: 3,
      'erizo_streams{direction="published"}': 2,
      'erizo_streams{direction="subscribed"}': 1,
      'erizo_media_connections{slot="0"}': 2,
    });
    expect(Object.keys(during)).toEqual(Object.keys(before));
    expect((await get('/metrics')).body).not.toMatch(/Lovelace|Boardroom/);

    for (const client of [ada, bob, carol]) client.leave();
    await world.settle();
    expect(await scrape()).toMatchObject({ erizo_rooms: 0, erizo_clients: 0 });
  });

  test('counters keep what a dead ErizoJS had counted, though nobody scraped it', async () => {
    const { world, scrape } = await start();
    setCounters(world.engine, { datagramsSent: 60, droppedQueueFull: 1 }, { datagramsSent: 40 });
    await world.advance(2000);
    world.erizos[0].crash();
    await world.settle();
    await world.advance(2000);
    setCounters(world.engine, { datagramsSent: 5, droppedQueueFull: 2, lostUplink: 4 });

    for (const samples of await Promise.all([scrape(), scrape(), scrape()])) {
      expect(samples).toMatchObject({
        erizo_sent_packets_total: 105,
        'erizo_dropped_packets_total{reason="queue-full"}': 3,
        'erizo_lost_packets_total{direction="uplink"}': 4,
        'erizo_media_restarts_total{cause="exited"}': 1,
      });
    }
  });

  test('an ErizoJS that hangs holds up no scrape, and its late answer counts once', async () => {
    const { world, monitor, scrape } = await start();
    const waiting = [];
    world.engine.health = () => new Promise((resolve) => waiting.push(resolve));
    const text = monitor.metrics();
    await world.settle();
    await world.advance(1000);
    expect(samplesOf(await text)['erizo_media_up{slot="0"}']).toBe(0);

    await world.advance(2000);
    setCounters(world.engine, { datagramsSent: 9 });
    for (const resolve of waiting) resolve(world.engine.health());
    expect(await scrape()).toMatchObject({
      'erizo_media_up{slot="0"}': 1,
      erizo_sent_packets_total: 9,
    });
  });

  test("a connection's first time to connect is observed", async () => {
    const { world, scrape } = await start();
    await (await world.join()).publish();
    const [connectionId] = world.engine.connections.keys();
    for (const state of ['connected', 'disconnected', 'connected']) {
      await world.advance(300);
      world.engine.emit({ type: 'connection-state', connectionId, state });
    }
    await scrape();
    expect(await scrape()).toMatchObject({
      'erizo_connect_duration_seconds_bucket{le="0.25"}': 0,
      'erizo_connect_duration_seconds_bucket{le="0.5"}': 1,
      erizo_connect_duration_seconds_count: 1,
    });
  });

  test('the manual lists exactly the metrics that exist', async () => {
    const { get } = await start(undefined, { nodeId: 'a', nodes: [], traffic: {} });
    const served = [...(await get('/metrics')).body.matchAll(/^# TYPE (\w+)/gm)];
    const manual = readFileSync(new URL('../../../docs/monitoring.md', import.meta.url), 'utf8');
    const listed = [...manual.matchAll(/`((?:erizo|process|nodejs)_\w+)`/g)];
    const namesOf = (matches) => new Set(matches.map(([, name]) => name));
    expect(namesOf(listed)).toEqual(namesOf(served));
  });
});

describe("the operator's data", () => {
  test('rooms and clients come in pages', async () => {
    const { world, get } = await start();
    const { roomId } = (await world.join({ username: 'first' })).joined;
    for (let index = 1; index <= 26; index++) {
      await world.join({ username: `user ${index}` });
      await world.join({ room: `room ${index}` });
    }
    const names = async (url, list) => (await get(url)).json()[list].map(({ name }) => name);
    expect(await names('/operator/rooms', 'rooms')).toHaveLength(25);
    expect(await names('/operator/rooms?offset=25', 'rooms')).toEqual(['room 25', 'room 26']);
    const url = `/operator/rooms/${roomId}`;
    expect(await names(url, 'clients')).toHaveLength(25);
    expect(await names(`${url}?offset=25`, 'clients')).toEqual(['user 25', 'user 26']);

    expect((await get('/operator/rooms?offset=-1')).statusCode).toBe(400);
    expect((await get('/operator/rooms/gone')).statusCode).toBe(404);
  });

  test("a client's many streams and connections are counted, and only some listed", async () => {
    const { world, get } = await start();
    const [ada, bob] = [await world.join(), await world.join()];
    for (let index = 0; index < 40; index++) {
      await bob.subscribe((await ada.publish({ singlePC: false })).streamId);
    }
    await bob.publish();
    const [ofAda, ofBob] = (await get(`/operator/rooms/${ada.joined.roomId}`)).json().clients;
    expect([ofAda.connectionCount, ofAda.connections.length]).toEqual([40, 8]);
    const [{ streamCount, streams }] = ofBob.connections;
    expect([streamCount, streams.length, streams[0].direction]).toEqual([41, 32, 'published']);
  });

  test('a room is shown while its ErizoJS hangs', async () => {
    const { world, monitor } = await start();
    const ada = await world.join({ username: 'ada' });
    await ada.publish();
    world.engine.stats = () => new Promise(() => undefined);
    const view = monitor.room(ada.joined.roomId, 0);
    await world.settle();
    await world.advance(1000);
    expect(await view).toMatchObject({ silentErizos: 1, clients: [{ name: 'ada' }] });
  });
});
