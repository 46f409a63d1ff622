import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { compile } from '../../../scripts/support/compile.js';
import { writeProject } from '../config/support.js';
import { scrape } from '../monitor/samples.js';
import { startNats } from '../support/nats.js';
import { runErizo, startErizo } from './support/erizo.js';

const KEY = 'the superservice key';
const PASSWORD = 'the-password-of-the-bus';

beforeAll(() => compile());

function flagsFor(nats, role, superserviceKey = KEY) {
  const config = { logger: { level: 'debug' }, nuve: { superserviceID: 'super', superserviceKey } };
  const folder = writeProject({ 'config.js': `module.exports = ${JSON.stringify(config)};` });
  const bus = nats.url.replace('//', `//erizo:${PASSWORD}@`);
  return ['--config', `${folder}/config.js`, '--bus', bus, '--node-role', role];
}

async function health({ url }) {
  const response = await fetch(`${url}/healthz`);
  return `${response.status} ${await response.text()}`;
}

test('a controller and an agent make one server, from their start to their drain', async () => {
  const nats = await startNats({ args: ['--user', 'erizo', '--pass', PASSWORD] });
  onTestFinished(() => nats.close());
  const controller = await startErizo(...flagsFor(nats, 'controller'), '--demo');
  expect(await health(controller)).toBe('503 The cluster has no agent');
  const stranger = runErizo(...flagsFor(nats, 'agent', 'another key'));
  const agent = await startErizo(...flagsFor(nats, 'agent'));
  expect(await stranger.ended).toBe(1);
  expect(stranger.stderr).toContain('has another superservice');
  await expect
    .poll(() => scrape(controller.url, KEY))
    .toMatchObject({ 'erizo_cluster_nodes{state="serving"}': 2, erizo_bus_connected: 1 });
  expect([await health(controller), await health(agent)]).toEqual(['200 ok', '200 ok']);
  for (const route of ['erizo.js', 'rooms', 'operator', 'signalling']) {
    expect((await fetch(`${agent.url}/${route}`)).status).toBe(404);
  }
  expect((await fetch(`${agent.url}/metrics`)).status).toBe(401);

  const client = await controller.join();
  await client.publish();
  const onAgent = await scrape(agent.url, KEY);
  expect(onAgent['erizo_media_connections{slot="0"}']).toBe(1);
  expect(onAgent['erizo_bus_messages_total{direction="received",kind="call"}']).toBeGreaterThan(3);
  expect(onAgent).not.toHaveProperty('erizo_clients');

  // It is the only agent, so there is nowhere to move the client to, and nothing to wait for.
  agent.kill('SIGTERM');
  expect(await agent.ended).toBe(0);
  await expect.poll(() => health(controller)).toBe('503 The cluster has no agent');
  await expect.poll(() => client.events('connection-closed')).toHaveLength(1);

  await nats.stop();
  await expect.poll(() => scrape(controller.url, KEY)).toMatchObject({ erizo_bus_connected: 0 });
  controller.kill('SIGTERM');
  expect(await controller.ended).toBe(0);
  for (const { stdout, stderr } of [controller, agent, stranger]) {
    expect(stdout + stderr).not.toContain(PASSWORD);
  }
});
