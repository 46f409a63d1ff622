import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { launchBrowser, openPage, startServer, waitForDecoding } from './support/index.js';
import { waitForSound } from './support/participant.js';

const SERVER = fileURLToPath(new URL('licode-app/server.cjs', import.meta.url));
const nuve = { superserviceID: 'a'.repeat(24), superserviceKey: 'the superservice key' };
let browser, site;

beforeAll(async () => {
  let server;
  [server, browser] = await Promise.all([
    startServer({ demo: false, config: { nuve } }),
    launchBrowser('chromium'),
  ]);
  const app = spawn(process.execPath, [SERVER], {
    env: {
      NUVE_URL: `${server.url}/`,
      SERVICE_ID: nuve.superserviceID,
      SERVICE_KEY: nuve.superserviceKey,
    },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  [site] = await once(createInterface(app.stdout), 'line');
  return () => app.kill();
});

const texts = (page, selector) =>
  expect.poll(() => page.$$eval(selector, (all) => all.map((each) => each.textContent)));

test.each([
  ['routed', 'live'],
  ['p2p', 'live, peer to peer'],
])('a Licode application calls, chats and removes a user in a %s room', async (type, status) => {
  async function join(name) {
    const page = await openPage(
      browser,
      `${site}?${new URLSearchParams({ name, room: type, type })}`,
    );
    onTestFinished(() => page.close());
    await texts(page, '#status').toEqual([status]);
    return page;
  }
  const pages = [await join('Ada'), await join('<i>Zoë</i>')];
  const [ada, zoe] = pages;
  await Promise.all(pages.flatMap((page) => [waitForDecoding(page, 1), waitForSound(page, 1)]));
  for (const page of pages) {
    await page.waitForFunction(() => document.querySelector('#others video')?.videoWidth > 0);
  }

  for (const page of pages) await page.type('#text', '<b>hi</b>\n');
  await texts(zoe, '#chat li').toEqual(['Ada: <b>hi</b>']);
  await texts(ada, '#chat li').toEqual(['<i>Zoë</i>: <b>hi</b>']);

  await ada.click('#list');
  await texts(ada, '#users button').toEqual(['ada', '<i>zoe</i>']);
  await ada.click('#users button:last-child');
  await texts(zoe, '#status').toEqual(['disconnected']);
  await texts(ada, '#users button').toEqual(['ada']);
  for (const page of pages) await texts(page, '#others > *').toEqual([]);
  await texts(ada, '#status').toEqual([status]);
  expect(pages.flatMap((page) => page.errors)).toEqual([]);
});
