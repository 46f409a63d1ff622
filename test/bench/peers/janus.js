// Debian's Janus with its VideoRoom plugin.
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { installSystemPackages } from '../../../scripts/support/install.js';
import { tool } from '../../../scripts/support/requirements.js';
import { JanusClient } from './janus-client.js';

const JANUS = { ...tool('janus'), service: 'janus.service' };
const DEBIAN_CONFIG = '/etc/janus/janus.jcfg';
const VIDEOROOM = 'janus.plugin.videoroom';
const ROOM = 1;
const MAX_PUBLISHERS = 100;
// Janus's default, and free, since the benchmark has a network namespace to itself.
const WEBSOCKET_PORT = 8188;

/**
 * Copies Debian's configuration, changing only where modules come from: the other plugins and
 * transports would add their idle threads to Janus's cost. Returns the file.
 */
function writeConfig(folder) {
  let config = readFileSync(DEBIAN_CONFIG, 'utf8');
  const modules = { plugins: 'libjanus_videoroom.so', transports: 'libjanus_websockets.so' };
  for (const [kind, library] of Object.entries(modules)) {
    const [setting, installed] = new RegExp(`${kind}_folder = "(.*?)"`).exec(config);
    const chosen = path.join(folder, kind);
    mkdirSync(chosen);
    symlinkSync(path.join(installed, library), path.join(chosen, library));
    config = config.replace(setting, () => `${kind}_folder = ${JSON.stringify(chosen)}`);
  }
  const write = (name, text) => writeFileSync(path.join(folder, `${name}.jcfg`), text);
  write('janus', config);
  write(VIDEOROOM, 'general: {}\n');
  write(
    'janus.transport.websockets',
    `general: { ws = true; ws_ip = "127.0.0.1"; ws_port = ${WEBSOCKET_PORT}; }\n`,
  );
  return path.join(folder, 'janus.jcfg');
}

async function start(host) {
  host.spawn('janus', [
    `--config=${writeConfig(host.folder)}`,
    `--configs-folder=${host.folder}`,
    `--interface=${host.address}`,
    `--ice-enforce-list=${host.address}`,
    // Spares Janus the keep-alive messages.
    '--session-timeout=0',
    '--disable-colors',
  ]);
  const janus = await JanusClient.connect(`ws://127.0.0.1:${WEBSOCKET_PORT}`);
  const { version_string: version } = await janus.request({ janus: 'info' });
  const owner = await janus.attach(VIDEOROOM);
  await owner.send({ request: 'create', room: ROOM, publishers: MAX_PUBLISHERS });

  /** Resolves to the feed, once others can subscribe to it. */
  async function publish(user) {
    const [connection, handle] = await Promise.all([user.connect(), janus.attach(VIDEOROOM)]);
    const join = { request: 'joinandconfigure', room: ROOM, ptype: 'publisher' };
    const { plugindata, jsep } = await handle.send(join, {
      type: 'offer',
      sdp: connection.offer({ send: true }),
    });
    connection.accept(jsep.sdp);
    await Promise.all([handle.whenUp(), connection.connected]);
    return plugindata.data.id;
  }

  async function subscribe(user, feeds) {
    const [connection, handle] = await Promise.all([user.connect(), janus.attach(VIDEOROOM)]);
    const streams = feeds.map((feed) => ({ feed }));
    const join = { request: 'join', room: ROOM, ptype: 'subscriber', streams };
    const { jsep } = await handle.send(join);
    await handle.send({ request: 'start' }, { type: 'answer', sdp: connection.answer(jsep.sdp) });
    await connection.connected;
  }

  let broadcast;
  return {
    version,
    async publish(user) {
      broadcast = await publish(user);
    },
    view: (user) => subscribe(user, [broadcast]),
    // VideoRoom cannot send and receive on one connection.
    async meet(users) {
      const feeds = await Promise.all(users.map(publish));
      await Promise.all(users.map((user, index) => subscribe(user, feeds.toSpliced(index, 1))));
    },
    close: () => janus.close(),
  };
}

/** @type {import('../server.js').Server} */
export default {
  name: 'janus',
  missing: () => (JANUS.isPresent() ? undefined : 'node test/bench/peers/install.js janus'),
  install: () => installSystemPackages([JANUS]),
  start,
};
