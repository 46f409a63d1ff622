// medooze-media-server, behind the WHIP and WHEP front of medooze-front.js.
import { once } from 'node:events';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { installSystemPackages } from '../../../scripts/support/install.js';
import { runOrFail } from '../../../scripts/support/processes.js';
import { announce, ROOT } from '../../../scripts/support/project.js';
import { TO_BUILD, tool } from '../../../scripts/support/requirements.js';

const PACKAGE = 'medooze-media-server';
const VERSION = '1.156.2';
const FOLDER = path.join(ROOT, '.cache/bench/medooze');
const LIBRARY = path.join(FOLDER, 'node_modules', PACKAGE);
const FRONT = path.join(import.meta.dirname, 'medooze-front.js');

const isBuilt = () => existsSync(path.join(LIBRARY, `build/Release/${PACKAGE}.node`));

async function install() {
  if (isBuilt()) return;
  await installSystemPackages([...TO_BUILD, tool('make'), tool('python3')]);
  announce(`Building ${PACKAGE} ${VERSION} in ${FOLDER}, which takes about 12 CPU-minutes`);
  mkdirSync(FOLDER, { recursive: true });
  const manifest = { private: true, dependencies: { [PACKAGE]: VERSION } };
  writeFileSync(path.join(FOLDER, 'package.json'), JSON.stringify(manifest));
  // Under `npm run`, the environment would otherwise point npm at this project.
  const npm = (...args) => runOrFail('npm', [...args, '--prefix', FOLDER], { cwd: FOLDER });
  await npm('install', '--ignore-scripts', '--no-audit', '--no-fund');
  await npm('rebuild');
}

async function start(host) {
  const front = host.spawn(process.execPath, [FRONT, LIBRARY, host.address]);
  const lines = createInterface({ input: front.stdout });
  const [url] = await Promise.race([once(lines, 'line'), once(lines, 'close')]);
  if (!url?.startsWith('http://')) throw new Error(`medooze did not start: ${url ?? 'it ended'}`);

  async function negotiate(user, route, media) {
    const connection = await user.connect();
    const response = await fetch(url + route, {
      method: 'POST',
      headers: { 'content-type': 'application/sdp' },
      body: connection.offer(media),
    });
    const text = await response.text();
    if (!response.ok) throw new Error(`medooze refused ${route}: ${text}`);
    connection.accept(text);
    await connection.connected;
  }

  let publisher;
  return {
    version: VERSION,
    publish(user) {
      publisher = user;
      return negotiate(user, `/whip?name=${user.id}`, { send: true });
    },
    view: (user) => negotiate(user, `/whep?play=${publisher.id}`, { receive: 1 }),
    async meet(users) {
      const join = (user) => {
        const others = users.filter((other) => other !== user).map(({ id }) => `play=${id}`);
        const route = `/whip?name=${user.id}&${others.join('&')}`;
        return negotiate(user, route, { send: true, receive: others.length });
      };
      await Promise.all(users.map(join));
    },
  };
}

/** @type {import('../server.js').Server} */
export default {
  name: 'medooze',
  missing: () => (isBuilt() ? undefined : 'node test/bench/peers/install.js medooze'),
  install,
  start,
};
