import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';

/**
 * A nats-server with JetStream on a free port. `start` after `stop` brings it back with its port
 * and its data. `config` is the text of a configuration file, and `launcher` a command's prefix.
 */
export async function startNats(options = {}) {
  const { args = [], config, host = '127.0.0.1', jetstream = true, launcher = [] } = options;
  const folder = await mkdtemp(path.join(tmpdir(), 'erizo-nats-'));
  const configFile = path.join(folder, 'nats.conf');
  await writeFile(configFile, config ?? '');
  const storage = jetstream ? ['--jetstream', '--store_dir', folder] : [];
  let child;
  const nats = {
    port: -1,
    get url() {
      return `nats://${host}:${nats.port}`;
    },
    get pid() {
      return child.pid;
    },
    async start() {
      const address = ['--addr', host, '--port', String(nats.port)];
      const [file, ...first] = [...launcher, 'nats-server'];
      child = spawn(file, [...first, '--config', configFile, ...address, ...storage, ...args], {
        // Debian installs it where only root's PATH looks.
        env: { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` },
        stdio: ['ignore', 'ignore', 'pipe'],
      });
      nats.port = await portOf(child);
    },
    async stop() {
      if (child.kill('SIGKILL')) await once(child, 'exit');
    },
    async close() {
      await nats.stop();
      await rm(folder, { recursive: true, force: true });
    },
  };
  await nats.start();
  return nats;
}

function portOf(child) {
  return new Promise((resolve, reject) => {
    let output = '';
    child.on('error', (cause) => reject(new Error('Install nats-server', { cause })));
    child.on('exit', () => reject(new Error(`nats-server ended:\n${output}`)));
    child.stderr.on('data', (text) => {
      output += text;
      const port = /client connections on \S+:(\d+)[^]*Server is ready/.exec(output)?.[1];
      if (port) resolve(Number(port));
    });
  });
}
