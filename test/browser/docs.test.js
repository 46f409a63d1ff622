import { beforeAll, expect, test } from 'vitest';
import { examplesOf, PAGES } from '../unit/docs/examples.js';
import { launchBrowser, openPage, startBlankSite, startServer } from './support/index.js';

const examples = PAGES.flatMap((page) => examplesOf(page)).filter(
  ({ runner }) => runner === 'browser',
);
let server, site, browser;
let rooms = 0;

beforeAll(async () => {
  [server, browser] = await Promise.all([startServer(), launchBrowser('chromium')]);
  site = await startBlankSite(server);
});

/** Runs in the page: sets the scene that an example may assume, and then runs it. */
async function perform(code, [adaToken, ownToken, token]) {
  document.body.innerHTML =
    '<div id="videos"></div><button id="play"></button><select id="cameras"></select>';
  async function present(room, name) {
    const video = { width: 160, height: 120, frameRate: 10 };
    const camera = Erizo.Stream({ audio: true, video, data: true, attributes: { name } });
    await Promise.all([camera.init(), room.connect()]);
    await room.publish(camera);
    return camera;
  }
  const [ada, room] = [adaToken, ownToken].map((each) => Erizo.Room({ token: each }));
  const [adaCamera, camera] = await Promise.all([present(ada, 'Ada'), present(room, 'Me')]);
  const id = adaCamera.getID();
  while (!room.remoteStreams.has(id)) await new Promise((next) => room.on('stream-added', next));
  const stream = room.remoteStreams.get(id);
  await room.subscribe(stream);

  // The client catches what a listener throws, and logs it.
  const logged = [];
  Erizo.Logger.setLogLevel(Erizo.Logger.ERROR);
  Erizo.Logger.setOutputFunction((parts) => logged.push(parts.join(' ')));
  // The inner block lets an example declare any of these names itself.
  const AsyncFunction = perform.constructor;
  await AsyncFunction(
    'token',
    'room',
    'camera',
    'stream',
    `{${code}\n}`,
  )(token, room, camera, stream);
  // A round trip, in which the listeners hear of what the example did last.
  await ada.getStreamStats(adaCamera);
  return logged;
}

/** Resolves to the errors that the example left behind, and rejects if it throws. */
async function run(code) {
  const room = `room ${++rooms}`;
  const page = await openPage(browser, site.url);
  const tokens = ['ada', 'me', 'guest'].map((username) => server.createToken({ room, username }));
  try {
    return [...(await page.evaluate(perform, code, await Promise.all(tokens))), ...page.errors];
  } finally {
    await page.close();
  }
}

test.each(examples)('the example at $where runs', async ({ code }) => {
  expect(await run(code)).toEqual([]);
});

test('an example fails if it throws, or a listener of it does', async () => {
  await expect(run('await room.subscribe(stream);')).rejects.toThrow('already subscribed');
  const errors = await run(`room.on('stream-unsubscribed', () => room.noSuchMethod());
    await room.unsubscribe(stream);`);
  expect(errors).toEqual([expect.stringContaining('noSuchMethod')]);
});
