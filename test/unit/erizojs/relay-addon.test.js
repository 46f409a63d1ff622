import { closeSync, writeSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createNativeEngine } from '../../../lib/erizojs/addon.ts';
import { Cascade } from './support/cascade.js';

const PATIENCE = { timeout: 15_000, interval: 20 };

/** A real engine. With `isFed`, the test writes the publisher's packets in place of a browser. */
function createEngine(onEvent, isFed) {
  const engine = createNativeEngine({ port: 0, workers: 1, links: true }, onEvent);
  const addPublishedStream = (_, [audio]) => {
    const tracks = [{ ...audio, extensions: [] }];
    const id = engine.addFedStream(tracks);
    speakInto(engine.openFeed(id, tracks), audio);
    return id;
  };
  return isFed
    ? Object.defineProperty(engine, 'addPublishedStream', { value: addPublishedStream })
    : engine;
}

function speakInto(descriptor, { codec, encodings: [{ ssrc }] }) {
  let count = 0;
  const timer = setInterval(() => {
    const packet = Buffer.alloc(60, 1);
    packet.writeUInt16BE(0x8000 | codec.payloadType, 0);
    packet.writeUInt16BE(++count, 2);
    packet.writeUInt32BE(count * 960, 4);
    packet.writeUInt32BE(ssrc, 8);
    writeSync(descriptor, packet);
  }, 10);
  onTestFinished(() => {
    clearInterval(timer);
    closeSync(descriptor);
  });
}

function start(ids, isFed) {
  const cascade = new Cascade({ fanOut: 1, createEngine: (it) => createEngine(it, isFed) });
  onTestFinished(() => cascade.close());
  return cascade.add(...ids);
}

const expectFeed = (node, peerId, minPackets) =>
  vi.waitFor(async () => {
    const relays = await node.relays('in');
    expect(relays).toMatchObject([{ peerId }]);
    expect(relays[0].packets).toBeGreaterThanOrEqual(minPackets);
  }, PATIENCE);

test('packets cross two links, and follow their publisher', { timeout: 60_000 }, async () => {
  const [a, b, c] = start('abc', true);
  a.publish({ kinds: ['audio'] });
  await b.subscribe(a);
  await c.subscribe(a);
  await expectFeed(c, 'b', 10);
  const [{ packets }] = await b.relays('in');
  const [sent] = await a.relays('out');
  expect(sent.packets).toBeGreaterThanOrEqual(packets);

  c.publish({ kinds: ['audio'] });
  b.moveOrigin(c);
  await expectFeed(b, 'c', 10);
});

test('the engine takes a simulcast stream from feed to feed', { timeout: 60_000 }, async () => {
  const [a, b] = start('ab', false);
  a.publish();
  await Promise.all([a.subscribe(a), b.subscribe(a)]);
  b.publish();
  a.moveOrigin(b);
  a.unpublish();
  await expectFeed(a, 'b', 0);
  const { streams } = await a.handlers.stats({});
  expect(streams.map(({ direction }) => direction).sort()).toEqual(['published', 'subscribed']);
});
