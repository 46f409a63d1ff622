import { beforeAll, expect, test } from 'vitest';
import { waitFor } from './support/index.js';
import {
  look,
  signalErizos,
  startCall,
  startRelay,
  waitForPicture,
  waitForReconnection,
} from './support/outages.js';
import { failures, waitForSound } from './support/participant.js';

const ONE_OUTAGE = ['room-reconnecting', 'room-reconnected'];
let call;

beforeAll(async () => {
  call = await startCall({ relayed: true });
});

const inBoth = (action) => Promise.all(call.pages.map(action));

/** The application has the same objects, has heard of one outage and nothing else, and plays on. */
async function expectHealed(page, options) {
  expect(await waitForReconnection(page)).toEqual(ONE_OUTAGE);
  const after = await waitForPicture(page, options);
  if (await page.evaluate(() => window.app.watched.hasAudio())) await waitForSound(page, 1);
  expect([after.isSame, await failures(page)]).toEqual([true, []]);
  return after;
}

async function expectRebuiltAfter(fail) {
  const before = await inBoth(look);
  await fail();
  await inBoth((page, index) => expectHealed(page, { after: before[index].connection }));
  const published = await inBoth((page) =>
    page.evaluate(() => window.app.room.localStreams.keys()),
  );
  expect(published.flat()).toEqual(call.ids);
}

async function expectKeptThrough(fail) {
  const before = await inBoth(look);
  await fail();
  const after = await inBoth((page) => expectHealed(page));
  expect(after.map(({ connection }) => connection)).toEqual(before.map((b) => b.connection));
}

test('the call heals after SIGKILL of every ErizoJS', async () => {
  await expectRebuiltAfter(() => signalErizos(call.server, 'SIGKILL'));
  const openCount = () =>
    window.recorded.peerConnections.filter((each) => each.signalingState !== 'closed').length;
  expect(await inBoth((page) => page.evaluate(openCount))).toEqual([1, 1]);
});

test('a dropped socket costs no message and no connection', async () => {
  const send = (numbers) =>
    inBoth((page) =>
      page.evaluate((all) => {
        const [stream] = window.app.published.values();
        for (const number of all) stream.sendData(number);
      }, numbers),
    );
  await expectKeptThrough(async () => {
    await send([1, 2]);
    call.relay.cut();
    await send([3, 4]);
  });
  await send([5]);
  const messages = () => inBoth((page) => page.evaluate(() => window.app.messages));
  await expect.poll(messages).toEqual(Array(2).fill([1, 2, 3, 4, 5]));
});

test('a change of network restarts ICE on the same connection', async () => {
  const ufrags = () =>
    inBoth((page) =>
      page.evaluate(() => {
        const { sdp } = window.app.watched.pc.peerConnection.remoteDescription;
        return /ice-ufrag:(\S+)/.exec(sdp)[1];
      }),
    );
  const before = await ufrags();
  await expectKeptThrough(() =>
    inBoth((page) => page.evaluate(() => window.dispatchEvent(new Event('online')))),
  );
  expect(new Set([...before, ...(await ufrags())]).size).toBe(4);
});

test('the call heals after SIGSTOP of every ErizoJS', async () => {
  await expectRebuiltAfter(() => signalErizos(call.server, 'SIGSTOP'));
});

test('after a restart of the server all return with their settings, but for an evicted user', async () => {
  const { server, pages } = call;
  const relay = await startRelay(server);
  const mallory = await call.join({
    username: 'mallory',
    subscribe: false,
    prepare: relay.prepare,
  });
  const roomId = await mallory.evaluate(() => window.app.room.roomID);
  await pages[0].evaluate(async () => {
    const [stream] = window.app.published.values();
    await stream.updateConfiguration({ maxVideoBW: 150 });
  });
  // Away when evicted, this page hears nothing of it and keeps its ticket.
  relay.refuses = true;
  relay.cut();
  await expectRebuiltAfter(async () => {
    await server.evict(roomId, 'mallory');
    await server.halt();
    await pages[0].evaluate(() => [...window.app.published.values()][0].setAttributes({ a: 1 }));
    call.server = await server.startAgain();
  });
  relay.refuses = false;
  await waitFor('a refusal', () => mallory.evaluate(() => window.app.room.state === 0), {
    timeout: 90_000,
  });
  const rejoins = await mallory.evaluate(
    () => window.recorded.frames.filter(({ data }) => data.includes('"rejoin"')).length,
  );
  expect(rejoins).toBeGreaterThan(0);
  expect(await pages[1].evaluate(() => window.app.watched.getAttributes())).toEqual({ a: 1 });
  const maxBitrate = await pages[0].evaluate(() => {
    const [stream] = window.app.published.values();
    const sender = stream.pc.peerConnection.getSenders().find((s) => s.track?.kind === 'video');
    return sender.getParameters().encodings[0].maxBitrate;
  });
  expect(maxBitrate).toBe(150_000);
});

test.each([
  ['on connections of their own', { singlePC: false }],
  ['between peers', { p2p: true }],
])('videos with no sound heal %s', async (_, options) => {
  await inBoth((page) => page.close());
  call = await startCall({ ...options, spec: { audio: false }, browsers: call.browsers });
  await expectRebuiltAfter(async () => {
    await call.server.halt('SIGKILL');
    call.server = await call.server.startAgain();
  });
});
