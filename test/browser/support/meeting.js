// A room whose people are spread over the nodes of a cluster.
import { expect } from 'vitest';
import { failures, joinRoom, publish } from './participant.js';
import { longestFreeze } from './scenes.js';
import { startBlankSite } from './site.js';
import { waitFor } from './wait.js';

/** Runs in the page: notes when the picture in each player changes. An empty one does not count. */
function watchPlayers() {
  const context = new OffscreenCanvas(32, 24).getContext('2d', { willReadFrequently: true });
  const players = (window.players = {});
  setInterval(() => {
    for (const stream of window.app?.room.remoteStreams ?? []) {
      const { player } = stream;
      if (!player?.video.videoWidth) continue;
      context.drawImage(player.video, 0, 0, 32, 24);
      const colours = context.getImageData(0, 0, 32, 24).data.filter((_, at) => at % 4 < 3);
      const picture = colours.reduce((hash, byte) => (hash * 31 + byte) | 0);
      const seen = (players[stream.getID()] ??= { frames: [] });
      if (picture !== 0 && picture !== seen.picture) seen.frames.push({ at: Date.now() });
      seen.picture = picture;
    }
  }, 50);
}

/** Runs in the page. */
async function describeConnections() {
  const { sockets, peerConnections } = window.recorded;
  const addressOf = async (connection) => {
    const report = await connection.statsUnlessClosed();
    const pair = [...report.values()].find((it) => it.nominated && it.state === 'succeeded');
    return report.get(pair?.remoteCandidateId)?.address;
  };
  const isOpen = (socket) => socket.readyState === WebSocket.OPEN;
  const inUse = peerConnections.filter(({ signalingState }) => signalingState !== 'closed');
  return {
    signalling: sockets.filter(isOpen).map(({ url }) => new URL(url).hostname),
    media: await Promise.all(inUse.map(addressOf)),
  };
}

/** The addresses that someone's open WebSockets and PeerConnections lead to. */
export const connectionsOf = ({ page }) => page.evaluate(describeConnections);

const ascending = (a, b) => a - b;

export class Meeting {
  /** Each has a `name`, a `page` and, once publishing, a `streamId`. */
  people = [];

  get streamIds() {
    return this.people.flatMap(({ streamId }) => streamId ?? []).sort(ascending);
  }

  /** The newcomer watches everybody. */
  async join(name, node, browser) {
    const site = await startBlankSite(node);
    const options = { server: node, site, browser, username: name, prepare: watchPlayers };
    const page = await joinRoom(options);
    const person = { name, page };
    this.people.push(person);
    this.roomId = await page.evaluate(() => {
      window.removedStreams = [];
      const { room } = window.app;
      room.on('stream-removed', ({ stream }) => window.removedStreams.push(stream.getID()));
      return room.roomID;
    });
    return person;
  }

  async publish(person) {
    person.streamId = await publish(person.page);
  }

  async leave(person) {
    this.people = this.people.filter((other) => other !== person);
    await person.page.evaluate(() => window.app.room.disconnect());
    await person.page.close();
  }

  /** Waits until everybody sees each of the others, or of `only`, move. */
  async waitForPictures(only = this.streamIds) {
    const since = Date.now();
    await waitFor('every picture to move', async (saw) => {
      const views = await this.#views(since);
      const still = views.filter(({ id, frames }) => only.includes(id) && frames.length < 5);
      return saw(still).length === 0;
    });
  }

  /** The longest time for which each viewer's picture of each other has stood still, in ms. */
  async freezesSince(since) {
    const until = Date.now();
    return (await this.#views(since)).map(({ viewer, publisher, frames }) => ({
      viewer,
      publisher,
      ms: longestFreeze(frames, since, until),
    }));
  }

  /** Waits until everybody has one WebSocket and one PeerConnection, to these nodes. */
  async expectOn(controllers, agents = controllers) {
    const oneOf = (nodes) => [expect.toBeOneOf(nodes.map(({ address }) => address))];
    const wanted = { signalling: oneOf(controllers), media: oneOf(agents) };
    for (const person of this.people)
      await expect.poll(() => connectionsOf(person)).toEqual(wanted);
  }

  /** Waits until these nodes and all pages know exactly who and what is in the room. */
  async expectNoGhost(nodes) {
    const list = async (node, what, key) =>
      (await node.get(`/rooms/${this.roomId}/${what}`)).map((item) => item[key]);
    const names = this.people.map(({ name }) => name).sort();
    for (const node of nodes) {
      await expect.poll(async () => (await list(node, 'users', 'name')).sort()).toEqual(names);
      const listed = async () => (await list(node, 'streams', 'id')).sort(ascending);
      await expect.poll(listed).toEqual(this.streamIds);
    }
    for (const { page } of this.people) {
      const known = () => page.evaluate(() => [...window.app.room.remoteStreams.keys()]);
      await expect.poll(async () => (await known()).sort(ascending)).toEqual(this.streamIds);
      // A stream that had gone and come back would be in the lists too.
      const removed = await page.evaluate(() => window.removedStreams);
      expect(removed.filter((id) => this.streamIds.includes(id))).toEqual([]);
      expect(await failures(page)).toEqual([]);
    }
  }

  async #views(since) {
    const viewsOf = async (viewer) => {
      const players = await viewer.page.evaluate(() => window.players);
      const others = this.people.filter((other) => other !== viewer && other.streamId);
      return others.map(({ name, streamId: id }) => ({
        viewer: viewer.name,
        publisher: name,
        id,
        frames: players[id]?.frames.filter(({ at }) => at >= since) ?? [],
      }));
    };
    return (await Promise.all(this.people.map(viewsOf))).flat();
  }
}
