import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { beforeAll, expect, test } from 'vitest';
import { compile } from '../../../scripts/support/compile.js';
import { ROOT } from '../../../scripts/support/project.js';
import { startErizo } from '../server/support/erizo.js';

beforeAll(() => compile());

/** Runs as a program of its own, which must end by itself and ignores every promise it can. */
async function chat(Erizo, tokens) {
  const [speaker, listener] = tokens.map((token) => Erizo.Room({ token }));
  const local = Erizo.Stream({ data: true });
  const log = [];
  await Promise.all([speaker.connect(), listener.connect()]);

  speaker.on('stream-added', ({ stream }) => log.push(['own', stream.getID() === local.getID()]));
  const announced = new Promise((resolve) => speaker.on('stream-added', resolve));
  listener.on('stream-added', ({ stream }) => {
    stream.on('stream-data', ({ msg }) => log.push(['data', msg]));
    listener.subscribe(stream);
  });
  listener.on('stream-subscribed', async () => {
    await announced; // the two sockets are read in any order
    const microphone = {
      id: 'id',
      getTracks: () => [Object.assign(new EventTarget(), { kind: 'audio' })],
    };
    await speaker
      .publish(Erizo.Stream({ stream: microphone }), (_, error) => log.push(error))
      .catch(() => {});
    for (const message of [{ text: '<b>é</b>' }, 0, null]) local.sendData(message);
    local.close();
  });
  listener.on('stream-removed', () => {
    for (const room of [speaker, listener]) room.disconnect();
    listener.publish(local);
    console.log(JSON.stringify(log));
  });
  local.on('access-accepted', () => speaker.publish(local, (id) => log.push(['id', typeof id])));
  local.init();
}

test('a Node program exchanges data through a real server', async () => {
  const erizo = await startErizo('--demo');
  const tokens = [await erizo.token(), await erizo.token()];
  const program = `import * as Erizo from 'erizo-one/client';
    await (${chat})(Erizo, ${JSON.stringify(tokens)});`;
  const args = ['--input-type=module', '-e', program];
  const { stdout } = await promisify(execFile)(process.execPath, args, {
    cwd: ROOT,
    timeout: 40_000,
  });
  expect(JSON.parse(stdout)).toEqual([
    ['id', 'number'],
    ['own', true],
    expect.stringMatching(/no WebRTC here/),
    ['data', { text: '<b>é</b>' }],
    ['data', 0],
    ['data', null],
  ]);
});

test("a bundle for browsers has nothing of Node's", async () => {
  const { metafile } = await build({
    stdin: { contents: "export * from 'erizo-one/client'", resolveDir: ROOT },
    ...{ absWorkingDir: ROOT, bundle: true, platform: 'browser', metafile: true, write: false },
  });
  const inputs = Object.keys(metafile.inputs);
  expect(inputs).toContain('dist/client/index.js');
  expect(inputs.filter((file) => /\/ws\/|\/node\.js$/.test(file))).toEqual([]);
});
