import { beforeAll, expect, test } from 'vitest';
import {
  launchBrowser,
  recordedConnections,
  startBlankSite,
  startServer,
  waitForDecoding,
} from './support/index.js';
import { failures, joinRoom, publish, unpublish } from './support/participant.js';

let chromium, firefox;
beforeAll(async () => {
  [chromium, firefox] = await Promise.all([launchBrowser('chromium'), launchBrowser('firefox')]);
});

async function startCall(config, browsers) {
  const server = await startServer({ workers: 1, config });
  const site = await startBlankSite(server);
  const pages = [];
  for (const browser of browsers) pages.push(await joinRoom({ server, site, browser }));
  const streamIds = await Promise.all(pages.map((page) => publish(page)));
  await Promise.all(pages.map((page) => waitForDecoding(page, pages.length - 1)));
  return { server, pages, streamIds };
}

const statesOf = async (page) => (await recordedConnections(page)).map(({ state }) => state).sort();

test('a room spread over three ErizoJS: everyone decodes everyone, with one connection to each', async () => {
  const config = {
    erizoController: { cloudHandlerPolicy: 'spread', maxErizosUsedByRoom: 3 },
    erizoAgent: { maxProcesses: 3 },
  };
  const { server, pages, streamIds } = await startCall(config, [firefox, chromium, chromium]);

  // A fourth stream shares the connections that are there.
  await publish(pages[1]);
  await Promise.all(pages.map((page, index) => waitForDecoding(page, index === 1 ? 2 : 3)));
  expect((await server.stats()).map(({ connections }) => connections.length)).toEqual([3, 3, 3]);
  for (const page of pages) {
    await expect.poll(() => statesOf(page)).toEqual(Array(3).fill('connected'));
    expect(await failures(page)).toEqual([]);
  }

  await unpublish(pages[0], streamIds[0]);
  await Promise.all([waitForDecoding(pages[0], 3), waitForDecoding(pages[2], 2)]);
  await Promise.all(pages.map((page) => page.close()));
});
