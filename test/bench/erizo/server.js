// erizo-one as `erizo start` runs it: production defaults, and tokens from the REST API.
import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { ROOT } from '../../../scripts/support/project.js';

/** Resolves to its URL. Its superservice is `bench`. */
export async function launch({ address, folder, workers, checkout, spawn }, key) {
  const flags = ['--port', '0', '--public-ip', address, '--workers', String(workers)];
  const child = spawn(process.execPath, [join(checkout, 'dist/cli/main.js'), 'start', ...flags], {
    cwd: folder,
    env: { ...process.env, ERIZO_SUPERSERVICE_ID: 'bench', ERIZO_SUPERSERVICE_KEY: key },
  });
  return new Promise((resolve) => {
    createInterface(child.stdout).on('line', (line) => {
      const url = /^Listening on (\S+)/.exec(line)?.[1];
      if (url) resolve(url);
    });
  });
}

async function post(url, headers, body) {
  const response = await fetch(url, { method: 'POST', headers, body });
  const text = await response.text();
  if (!response.ok) throw new Error(`POST ${url}: ${response.status} ${text}`);
  return text;
}

/** @type {import('../server.js').Server} */
export default {
  name: 'erizo-one',

  missing: () => (existsSync(join(ROOT, 'dist/sdp')) ? undefined : 'Run `npm run build` first.'),

  async start(host) {
    const { Member } = await import('./signalling.js');
    const key = randomBytes(24).toString('hex');
    const url = await launch(host, key);
    const authorization = `Basic ${btoa(`bench:${key}`)}`;
    const rest = (path, fields) => post(url + path, { authorization }, new URLSearchParams(fields));
    const room = JSON.parse(await rest('/rooms', { name: 'bench' }));
    const tokenFor = ({ id }, role) =>
      rest(`/rooms/${room._id}/tokens`, { username: `user${id}`, role });
    const members = [];

    async function exchangeSdp(path, user, media) {
      const connection = await user.connect();
      const token = await tokenFor(user, media.send ? 'presenter' : 'viewer');
      const headers = { authorization: `Bearer ${token}`, 'content-type': 'application/sdp' };
      connection.accept(await post(url + path, headers, connection.offer(media)));
    }

    async function enter(user, media) {
      const connection = await user.connect();
      const token = await tokenFor(user, 'presenter');
      const member = new Member(url, connection.offer(media));
      members.push(member);
      await member.join(token);
      return { member, connection, streamId: await member.publish() };
    }

    return {
      version: JSON.parse(readFileSync(join(host.checkout, 'package.json'), 'utf8')).version,
      publish: (user) => exchangeSdp('/whip', user, { send: true }),
      view: (user) => exchangeSdp('/whep', user, { receive: 1 }),
      // A WHEP session carries one stream, so the meeting uses the WebSocket.
      async meet(users) {
        const media = { send: true, receive: users.length - 1 };
        const present = await Promise.all(users.map((user) => enter(user, media)));
        for (const { member, connection } of present) {
          const others = present.filter((other) => other.member !== member);
          await member.subscribe(others.map(({ streamId }) => streamId));
          connection.accept(member.answer());
        }
      },
      close: () => members.forEach((member) => member.close()),
    };
  },
};
