import { setTimeout as delay } from 'node:timers/promises';
import { openConnection } from '../bench/connection.js';
import { Member } from '../bench/erizo/signalling.js';
import { ADDRESS } from '../bench/trial.js';

const PATIENCE_MS = 60_000;

export async function waitFor(what, check) {
  const deadline = performance.now() + PATIENCE_MS;
  while (!(await check())) {
    if (performance.now() > deadline) throw new Error(`Gave up waiting for ${what}`);
    await delay(200);
  }
}

/** A room on the server, and the generator's clients in it. */
export class Room {
  #server;
  #generator;
  #users = 0;

  static async create(server, generator) {
    const room = new Room();
    room.#server = server;
    room.#generator = generator;
    room.path = `/rooms/${JSON.parse(await server.post('/rooms', { name: 'soak' }))._id}`;
    return room;
  }

  /** Joins and publishes. Media starts with `connect`. */
  async enter({ receive = 0, recover = false }) {
    const user = await this.#newUser();
    const member = new Member(this.#server.url, user.connection.offer({ send: true, receive }));
    await member.join(user.token, { recover });
    const streamId = await member.publish();
    return { ...user, member, streamId, connect: () => user.accept(member.answer()) };
  }

  /** Resolves once everybody receives everybody else. */
  async meet(size, mayRecover = () => false) {
    const enter = () => this.enter({ receive: size - 1, recover: mayRecover() });
    const users = await Promise.all(Array.from({ length: size }, enter));
    for (const user of users) {
      user.watched = users.filter((other) => other !== user).map(({ streamId }) => streamId);
      await user.member.subscribe(user.watched);
    }
    await Promise.all(users.map(({ connect }) => connect()));
    for (const { connection } of users) await waitFor('media', connection.plays);
    return users;
  }

  /** `path` is /whip or /whep. */
  async exchangeSdp(path, media) {
    const user = await this.#newUser();
    const authorization = `Bearer ${user.token}`;
    const reply = await this.#server.http('POST', path, {
      headers: { authorization, 'content-type': 'application/sdp' },
      body: user.connection.offer(media),
    });
    await user.accept(reply.body);
    const end = () =>
      this.#server.http('DELETE', reply.headers.location, { headers: { authorization } });
    return { ...user, end };
  }

  evict({ name }) {
    return this.#server.http('DELETE', `${this.path}/users/${name}`);
  }

  delete() {
    return this.#server.http('DELETE', this.path);
  }

  async #newUser() {
    const user = this.#users++;
    const name = `user${user}`;
    // Once it has connected, a failure is what the soak has asked for.
    let onFailure;
    const failed = new Promise((resolve) => (onFailure = resolve));
    const connection = await openConnection(this.#generator, { user, address: ADDRESS, onFailure });
    const fields = { username: name, role: 'presenter' };
    const token = await this.#server.post(`${this.path}/tokens`, fields);
    const accept = async (answer) => {
      connection.accept(answer);
      const error = await Promise.race([connection.connected, failed]);
      if (error) throw error;
    };
    return { name, token, connection, accept };
  }
}
