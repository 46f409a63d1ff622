import { execFile } from 'node:child_process';
import { createRequire } from 'node:module';
import { promisify } from 'node:util';
import { Worker } from 'node:worker_threads';
import fc from 'fast-check';
import { afterEach, beforeEach, describe, expect, it } from 'vitest';

const require = createRequire(import.meta.url);
const addonPath = require.resolve('../../build/Release/erizo.node');
const { Engine } = require(addonPath);

const video = (ssrc) => ({
  kind: 'video',
  codec: { name: 'VP8', clockRate: 90_000, payloadType: 96, feedback: [] },
  encodings: [{ ssrc }],
  extensions: [],
});

describe('the addon', () => {
  let engine;
  let events;
  const connect = (overrides) =>
    engine.createConnection({
      remoteIce: { ufrag: 'abcd', pwd: 'p'.repeat(22) },
      remoteFingerprints: [engine.fingerprint],
      dtlsRole: 'passive',
      ...overrides,
    });

  beforeEach(() => {
    const received = (events = []);
    engine = new Engine({ workers: 2, port: 0 }, (event) => received.push(event));
  });
  afterEach(() => engine.close());

  it('reports states as events and its objects as stats', async () => {
    const { id } = connect();
    const source = engine.addPublishedStream(id, [video(5)]);
    engine.addSubscribedStream(id, source, [video(6)]);
    await expect
      .poll(() => events)
      .toEqual([{ type: 'connection-state', connectionId: id, state: 'checking' }]);

    const { streams } = await engine.stats();
    expect(streams.map((stream) => stream.direction).sort()).toEqual(['published', 'subscribed']);
    engine.closeConnection(id);
    expect(await engine.stats()).toMatchObject({ connections: [], streams: [] });
  });

  it('names what is wrong with a call', () => {
    const { id } = connect();
    const publish = (track) => () => engine.addPublishedStream(id, [{ ...video(5), ...track }]);
    expect(() => new Engine({ workers: 0, port: 0 }, () => {})).toThrow('options.workers must be');
    expect(() => connect({ dtlsRole: 'both' })).toThrow('options.dtlsRole must be');
    expect(() => connect({ remoteFingerprints: [{ algorithm: 'md5', value: 'AA' }] })).toThrow(
      /fingerprint/i,
    );
    expect(publish({ encodings: [{ ssrc: 1.5 }] })).toThrow(
      'tracks[0].encodings[0].ssrc must be an integer',
    );
    expect(publish({ kind: 'audio' })).toThrow("tracks[0].kind must be 'video'");
    expect(publish({ codec: { name: 'MJPEG' } })).toThrow('tracks[0].codec.name must be');
    expect(() => engine.startStream(999)).toThrow('There is no stream 999');
  });

  it('throws, and does not crash, whatever it is given', () => {
    const methods = [
      'createConnection',
      'restartIce',
      'addPublishedStream',
      'addSubscribedStream',
      'startStream',
      'controlPublication',
      'controlSubscription',
    ];
    fc.assert(
      fc.property(fc.constantFrom(...methods), fc.array(fc.anything()), (method, args) => {
        expect(() => engine[method](...args)).toThrow(/must be|There is no|A stream has/);
      }),
      { seed: 1, numRuns: 1000 },
    );
  });

  it('refuses a port in use, and frees its own on close', () => {
    const open = () => new Engine({ workers: 1, port: engine.port }, () => {});
    expect(open).toThrow(expect.objectContaining({ code: 'EADDRINUSE' }));
    engine.close();
    open().close();
  });

  it("reports each Worker's health", async () => {
    expect(await engine.health()).toEqual({
      load: [expect.any(Number), expect.any(Number)],
      overloaded: false,
      counters: Array(2).fill(expect.objectContaining({ errors: 0 })),
    });
  });

  it('answers pending stats but sends no event after close', async () => {
    const { id } = connect();
    const stats = engine.stats();
    engine.close();
    expect((await stats).connections).toHaveLength(1);
    expect(events).toEqual([]);
    engine.closeConnection(id);
    expect(connect).toThrow('The engine is closed');
  });

  it('can be closed from a getter in an argument', () => {
    const { id } = connect();
    const track = Object.defineProperty(video(5), 'mid', { get: () => engine.close() });
    expect(() => engine.addPublishedStream(id, [track])).toThrow('The engine is closed');
  });

  const program = (onEvent) => `
    const { Engine } = require(${JSON.stringify(addonPath)});
    const engine = new Engine({ workers: 2, port: 0 }, () => { ${onEvent} });
    for (let n = 0; n < 50; n++) {
      engine.createConnection({
        remoteIce: { ufrag: 'abcd', pwd: 'p'.repeat(22) },
        remoteFingerprints: [engine.fingerprint],
        dtlsRole: 'passive',
      });
    }`;

  it.each(['engine.close()', 'process.exit(0)'])('survives %s in an event', async (call) => {
    const script = program(`console.log('event'); ${call}`);
    const { stdout } = await promisify(execFile)(process.execPath, ['-e', script]);
    expect(stdout).toBe('event\n');
  });

  it('stops with a worker thread that is terminated', async () => {
    const script = program("require('node:worker_threads').parentPort.postMessage(engine.port)");
    const thread = new Worker(script, { eval: true });
    const port = await new Promise((resolve) => thread.once('message', resolve));
    await thread.terminate();
    expect(() => new Engine({ workers: 1, port }, () => {}).close()).not.toThrow();
  });
});
