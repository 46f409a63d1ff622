import { beforeAll, describe, expect, test } from 'vitest';
import {
  launchBrowser,
  recordedConnections,
  recordedFrames,
  rtcStats,
  startBlankSite,
  startServer,
  waitForDecoding,
} from './support/index.js';
import {
  failures,
  FRAME_RATE,
  joinRoom,
  publish,
  unpublish,
  waitForPlayer,
  waitForSound,
} from './support/participant.js';

let server, site, chromium, pages, streamIds;

const onEveryPage = (action) => Promise.all(pages.map(action));

/** Every Worker's counters added up, all from one snapshot. */
async function counters() {
  const totals = {};
  for (const worker of (await server.stats()).flatMap(({ workers }) => workers)) {
    for (const [name, value] of Object.entries(worker)) totals[name] = (totals[name] ?? 0) + value;
  }
  return totals;
}

/** What a gap in an incoming track would change, by SSRC. */
async function harmTo(page) {
  const tracks = await rtcStats(page, 'inbound-rtp');
  return Object.fromEntries(
    tracks.map(({ ssrc, packetsLost, pliCount }) => [ssrc, { packetsLost, pliCount }]),
  );
}

/** Notes the tracks that play now. The function returned checks that just those have played on. */
async function follow(page) {
  const harm = await harmTo(page);
  const isFollowed = ({ ssrc, kind }) => ssrc in harm && kind === 'video';
  const videos = async () => (await rtcStats(page, 'inbound-rtp')).filter(isFollowed);
  let last = await videos();
  expect(last).toHaveLength(2);
  return async () => {
    await waitForDecoding(page, 2, { ssrcs: last.map(({ ssrc }) => ssrc) });
    expect(await harmTo(page)).toMatchObject(harm);
    for (const before of last) {
      const after = async () => (await videos()).find(({ ssrc }) => ssrc === before.ssrc);
      // A decoder that was restarted counts from zero, and one that stalled stays behind.
      const backlog = ({ framesReceived, framesDecoded }) => framesReceived - framesDecoded;
      expect((await after()).framesDecoded).toBeGreaterThan(before.framesDecoded);
      await expect
        .poll(async () => backlog(await after()))
        .toBeLessThan(backlog(before) + FRAME_RATE);
    }
    last = await videos();
  };
}

/** What any new ICE session or DTLS handshake would change. */
async function transportOf(page) {
  const ufrags = await page.evaluate(() =>
    window.recorded.peerConnections.map((connection) => [
      /^a=ice-ufrag:(\S+)/m.exec(connection.localDescription.sdp)[1],
      /^a=ice-ufrag:(\S+)/m.exec(connection.remoteDescription.sdp)[1],
    ]),
  );
  return { ufrags, connections: await recordedConnections(page) };
}

function countSections(page) {
  return page.evaluate(
    () => window.recorded.peerConnections[0].localDescription.sdp.match(/^m=/gm).length,
  );
}

beforeAll(async () => {
  server = await startServer();
  site = await startBlankSite(server);
  let firefox;
  [chromium, firefox] = await Promise.all([launchBrowser('chromium'), launchBrowser('firefox')]);
  pages = [];
  streamIds = [];
  // Firefox publishes before anyone else is there, so its first offer has nothing to receive.
  for (const browser of [firefox, chromium, chromium]) {
    const page = await joinRoom({ server, site, browser, room: 'call' });
    pages.push(page);
    streamIds.push(await publish(page));
  }
  await onEveryPage((page) => waitForDecoding(page, 2));
});

describe('a call between Firefox and two Chromium pages on another origin', () => {
  test('everyone sees and hears the other two', async () => {
    expect(new URL(site.url).origin).not.toBe(new URL(server.url).origin);
    await onEveryPage(async (page, own) => {
      await Promise.all([waitForDecoding(page, 2), waitForSound(page, 2)]);
      for (const id of streamIds.toSpliced(own, 1)) await waitForPlayer(page, id);
      expect(await failures(page)).toEqual([]);
    });
  });

  test('each has one RTCPeerConnection, and all use one server port', async () => {
    const endpoints = await onEveryPage(async (page) => {
      expect(await recordedConnections(page)).toMatchObject([{ state: 'connected' }]);
      const [{ streams }] = await page.evaluate(() =>
        window.app.room.getConnections().map((each) => ({ streams: each.streams })),
      );
      expect(streams.map(({ direction }) => direction).sort()).toEqual([
        'receive',
        'receive',
        'send',
      ]);
      expect(new Set(streams.flatMap(({ mids }) => mids)).size).toBe(6);
      return (await rtcStats(page, 'remote-candidate')).map(
        (each) => `${each.protocol}/${each.port}`,
      );
    });
    const [{ port }] = await server.stats();
    for (const ofOnePage of endpoints) {
      expect([...new Set(ofOnePage)].filter((it) => it !== `tcp/${port}`)).toEqual([`udp/${port}`]);
    }
  });

  test('the signalling is JSON with no SDP in it', async () => {
    await onEveryPage(async (page) => {
      const frames = (await recordedFrames(page)).map(({ data }) => data);
      const negotiations = frames.map(JSON.parse).filter(({ method }) => method === 'negotiate');
      expect(negotiations.filter(({ params }) => params.connection)).toHaveLength(1);
      const sdp = /v=0|m=(audio|video)|a=(mid|rtpmap|fingerprint|ice-)|\\r\\n|"sdp"/;
      expect(frames.filter((frame) => sdp.test(frame))).toEqual([]);
      const offer = await page.evaluate(
        () => window.recorded.peerConnections[0].localDescription.sdp,
      );
      expect(JSON.stringify(offer)).toMatch(sdp);
    });
  });

  test('sender reports reach subscribers and receiver reports reach publishers', async () => {
    const kinds = async (page, type) => (await rtcStats(page, type)).map(({ kind }) => kind).sort();
    await onEveryPage(async (page) => {
      await expect
        .poll(() => kinds(page, 'remote-outbound-rtp'))
        .toEqual(['audio', 'audio', 'video', 'video']);
      // Firefox 140 shows an audio report only if its sender is a stream of the same m-line.
      const hidesAudio = /firefox\/140\./i.test(await page.browser().version());
      await expect
        .poll(() => kinds(page, 'remote-inbound-rtp'))
        .toEqual(hidesAudio ? ['video'] : ['audio', 'video']);
    });
  });

  test('streams come and go with no new ICE or DTLS, while the others keep playing', async () => {
    const before = await onEveryPage(transportOf);
    expect((await counters()).dtlsHandshakes).toBe(3);
    const checks = await onEveryPage(follow);
    const expectUndisturbed = () => Promise.all(checks.map((check) => check()));
    const sections = [];
    for (let round = 0; round < 2; round++) {
      for (const publisher of pages.slice(0, 2)) {
        const id = await publish(publisher);
        await onEveryPage(async (page) => {
          const count = page === publisher ? 2 : 3;
          await Promise.all([waitForDecoding(page, count), waitForSound(page, count)]);
          if (page !== publisher) await waitForPlayer(page, id);
        });
        await expectUndisturbed();
        await unpublish(publisher, id);
        await onEveryPage(async (page) => {
          await expect
            .poll(() => page.evaluate(() => window.app.room.remoteStreams.size()))
            .toBe(3);
        });
        await expectUndisturbed();
      }
      sections.push(await onEveryPage(countSections));
    }
    expect(sections[1]).toEqual(sections[0]);
    expect(await onEveryPage(transportOf)).toEqual(before);
    expect((await counters()).dtlsHandshakes).toBe(3);
    expect(await onEveryPage(failures)).toEqual([[], [], []]);
  });

  test('fan-out uses batched sends and GSO', async () => {
    // Large frames span several packets of one size, which is what GSO needs.
    const id = await publish(pages[1], {
      audio: false,
      video: { width: 640, height: 480, frameRate: 5 },
    });
    const before = await counters();
    await waitForDecoding(pages[0], 3);
    await expect
      .poll(async () => (await counters()).gsoDatagrams)
      .toBeGreaterThan(before.gsoDatagrams);
    // A message has one destination, however many datagrams GSO packs into it.
    const callsSaved = ({ sendMessages, sendCalls }) => sendMessages - sendCalls;
    await expect.poll(async () => callsSaved(await counters())).toBeGreaterThan(callsSaved(before));
    await unpublish(pages[1], id);
  });

  test('a wrong fingerprint fails that connection alone, and says so', async () => {
    const page = await joinRoom({ server, site, browser: chromium, room: 'other' });
    await page.evaluate(() => {
      const [socket] = window.recorded.sockets;
      const send = socket.send.bind(socket);
      socket.send = (text) => {
        const message = JSON.parse(text);
        for (const fingerprint of message.params?.connection?.dtls.fingerprints ?? []) {
          fingerprint.value = fingerprint.value.replace(/[0-9a-f]/gi, '0');
        }
        send(JSON.stringify(message));
      };
    });
    // The handshake can fail before the publication is confirmed, or after.
    await publish(page).catch((error) => expect(error.message).toMatch(/fingerprint/i));
    const message = expect.stringMatching(/fingerprint/i);
    await expect
      .poll(() => failures(page))
      .toEqual([
        { type: 'connection-failed', message },
        { type: 'stream-failed', message },
      ]);
    await expect.poll(() => recordedConnections(page)).toMatchObject([{ state: 'closed' }]);
    await onEveryPage((other) => waitForDecoding(other, 2));
    await page.close();
  });

  test('the first stream can go without harming the connection that it opened', async () => {
    const before = await onEveryPage(transportOf);
    await unpublish(pages[0], streamIds[0]);
    await Promise.all([waitForDecoding(pages[0], 2), waitForSound(pages[0], 2)]);
    await publish(pages[0]);
    await onEveryPage((page) => Promise.all([waitForDecoding(page, 2), waitForSound(page, 2)]));
    expect(await onEveryPage(transportOf)).toEqual(before);
  });

  test('when the others leave and the last stream goes, both ends close the connection', async () => {
    const [last, ...others] = pages;
    for (const page of others) await page.evaluate(() => window.app.room.disconnect());
    await last.evaluate(() => window.app.room.localStreams.forEach((stream) => stream.close()));
    await onEveryPage((page) =>
      expect.poll(() => recordedConnections(page)).toMatchObject([{ state: 'closed' }]),
    );
    await expect
      .poll(async () => (await server.stats()).flatMap(({ connections }) => connections))
      .toEqual([]);
    expect(await failures(last)).toEqual([]);
    expect(pages.flatMap(({ errors }) => errors)).toEqual([]);

    await publish(last);
    await expect
      .poll(() => recordedConnections(last))
      .toMatchObject([{ state: 'closed' }, { state: 'connected' }]);
  });
});
