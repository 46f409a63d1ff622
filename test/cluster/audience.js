import { setTimeout as sleep } from 'node:timers/promises';
import { openConnection } from '../bench/connection.js';
import { Member } from '../bench/erizo/signalling.js';
import { buildGenerator, Generator } from '../bench/generator.js';
import { ProcessGroup } from '../bench/process-group.js';
import { allowedCores } from '../bench/process-tree.js';
import { IPV4_ADDRESS } from '../browser/support/network.js';
import { resources } from '../browser/support/resources.js';
import { waitFor } from '../browser/support/wait.js';

const MUTED = { muteAudio: true, muteVideo: true };
/** A packet that has not come this long after a check's end is lost. */
const LATE_MS = 500;

/**
 * A broadcast to the benchmark's clients. All signal, and connect with ICE and DTLS. Most mute
 * their subscription, because one machine cannot carry their media.
 */
export class Audience {
  roomId;
  /** The message of each connection or generator that has failed. */
  failures = [];
  #members = [];
  #users = 0;
  #takers = 0;
  #streamId;
  #withMedia;
  #muted;
  #fail = ({ message }) => void this.failures.push(message);

  constructor() {
    buildGenerator();
    const processes = new ProcessGroup(allowedCores(), this.#fail);
    // A generator expects every packet at each of its clients.
    this.#withMedia = new Generator(processes);
    this.#muted = new Generator(processes);
    const close = () => {
      for (const member of this.#members) member.leave();
      return processes.kill();
    };
    resources.add({ close });
  }

  async broadcastFrom(node) {
    this.roomId = (await (await node.post('/rooms', { name: 'audience' })).json())._id;
    const { member, connect } = await this.#enter(node, this.#withMedia, { send: true });
    this.#streamId = await member.publish();
    await connect();
  }

  /** Resolves to the ms from the request for a token to the end of the DTLS handshake. */
  async addViewer(node, { takesMedia }) {
    const start = performance.now();
    const generator = takesMedia ? this.#withMedia : this.#muted;
    const { member, connect } = await this.#enter(node, generator, { receive: 1 });
    await member.subscribe([this.#streamId], takesMedia ? {} : MUTED);
    await connect();
    if (takesMedia) this.#takers++;
    return performance.now() - start;
  }

  /** The generator's report on those who take the media. */
  async checkDelivery(ms) {
    const generator = this.#withMedia;
    await waitFor('all to play', async (saw) => saw(await generator.playing()) >= this.#takers);
    await generator.begin();
    await sleep(ms);
    await generator.end();
    await sleep(LATE_MS);
    return generator.report();
  }

  async #enter(node, generator, media) {
    const user = this.#users++;
    let reject;
    const failed = new Promise((_, onFailure) => (reject = onFailure));
    failed.catch(this.#fail);
    const fields = { username: `user${user}`, role: media.send ? 'presenter' : 'viewer' };
    const ends = { address: IPV4_ADDRESS, serverAddress: node.address };
    const [token, connection] = await Promise.all([
      node.post(`/rooms/${this.roomId}/tokens`, fields).then((response) => response.text()),
      openConnection(generator, { user, ...ends, onFailure: reject }),
    ]);
    const member = new Member(node.url, connection.offer(media));
    this.#members.push(member);
    await member.join(token, { recover: true });
    const connect = () => {
      connection.accept(member.answer());
      return Promise.race([connection.connected, failed]);
    };
    return { member, connect };
  }
}
