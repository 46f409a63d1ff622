import { beforeAll, describe, expect, test } from 'vitest';
import {
  launchBrowser,
  openPage,
  recordedConnections,
  recordedFrames,
  startBlankSite,
  startServer,
  waitForDecoding,
} from './support/index.js';
import {
  failures,
  joinRoom,
  publish,
  unpublish,
  waitForPlayer,
  waitForSound,
} from './support/participant.js';

let server, site;

beforeAll(async () => {
  server = await startServer();
  site = await startBlankSite(server);
});

describe.each(['chromium', 'firefox'])('the client in %s', (name) => {
  let browser, publisher, viewer, streamId;
  const join = (options) => joinRoom({ server, site, browser, room: name, ...options });

  beforeAll(async () => {
    browser = await launchBrowser(name);
    publisher = await join({ subscribe: false });
    streamId = await publish(publisher, { attributes: { name: 'first' } });
    await publish(publisher, { audio: false });
    viewer = await join();
    return () => browser.close();
  });

  test('subscribes to all that is there in one negotiation', async () => {
    await Promise.all([waitForDecoding(viewer, 2), waitForSound(viewer, 1)]);
    const messages = (await recordedFrames(viewer)).map(({ data }) => JSON.parse(data));
    expect(messages.filter(({ method }) => method === 'negotiate')).toHaveLength(1);
  });

  test.each([
    ['with no pause', false],
    ['after the application stopped its tracks', true],
  ])('subscribes again %s, on no more m-lines', async (_, stopTracks) => {
    const sections = await viewer.evaluate(
      async (id, stop) => {
        const { room } = window.app;
        const stream = room.remoteStreams.get(id);
        const counts = [];
        for (let round = 0; round < 8; round++) {
          if (stop) for (const track of stream.stream.getTracks()) track.stop();
          room.unsubscribe(stream);
          await room.subscribe(stream);
          const [{ peerConnection }] = room.getConnections();
          counts.push(peerConnection.localDescription.sdp.match(/^m=/gm).length);
        }
        return counts;
      },
      streamId,
      stopTracks,
    );
    // A closed m-line is recycled a round later, and the first never is.
    expect(Math.max(...sections)).toBeLessThanOrEqual(stopTracks ? 6 : 3);
    await Promise.all([waitForDecoding(viewer, 2), waitForSound(viewer, 1)]);
    await waitForPlayer(viewer, streamId);
    expect(await recordedConnections(viewer)).toMatchObject([{ state: 'connected' }]);
    expect(await failures(viewer)).toEqual([]);
  });

  test('publishes and unpublishes with no pause, on no more m-lines', async () => {
    const { id, sections } = await publisher.evaluate(async () => {
      const { room, published } = window.app;
      const [source] = published.values();
      const copy = () => window.Erizo.Stream({ stream: source.stream.clone() });
      let stream = copy();
      await room.publish(stream);
      for (let round = 0; round < 6; round++) {
        room.unpublish(stream);
        stream = copy();
        const negotiated = room.publish(stream);
        if (round % 2 === 1) await negotiated;
      }
      published.set(stream.getID(), stream);
      const [{ peerConnection }] = room.getConnections();
      return { id: stream.getID(), sections: peerConnection.localDescription.sdp.match(/^m=/gm) };
    });
    expect(sections).toHaveLength(5);
    await waitForPlayer(viewer, id);
    await Promise.all([waitForDecoding(viewer, 3), waitForSound(viewer, 2)]);
    await unpublish(publisher, id);
    expect([await failures(publisher), await failures(viewer)]).toEqual([[], []]);
  });

  test('shares new attributes with the room', async () => {
    const attributes = { name: '<b>second</b>' };
    await publisher.evaluate(
      (id, given) => window.app.published.get(id).setAttributes(given),
      streamId,
      attributes,
    );
    const seen = () =>
      viewer.evaluate((id) => window.app.room.remoteStreams.get(id).getAttributes(), streamId);
    await expect.poll(seen).toEqual(attributes);
  });

  test('reports a token that was already used', async () => {
    const page = await openPage(browser, site.url);
    const outcome = await page.evaluate(
      async (token) => {
        await window.Erizo.Room({ token }).connect();
        const room = window.Erizo.Room({ token });
        const event = new Promise((resolve) => room.on('room-error', resolve));
        room.connect();
        return { message: (await event).message, state: room.state };
      },
      await server.createToken(),
    );
    expect(outcome).toEqual({ message: expect.stringMatching(/token/i), state: 0 });
    expect(page.errors).toEqual([]);
  });
});
