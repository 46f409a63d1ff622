import { Webhook } from 'standardwebhooks';
import { expect, onTestFinished, test } from 'vitest';
import { Nuve, verifyWebhook } from '../../../lib/nuve/sdk/index.ts';
import { startRealServer, startRecorder, SUPERSERVICE } from '../sdk/support.js';
import { joinWith } from '../server/support/erizo.js';

const secret = `whsec_${Buffer.alloc(32, 'key').toString('base64')}`;

async function startWithReceiver(respond) {
  const { url, requests } = await startRecorder(respond);
  const server = await startRealServer({ webhook: { url: `${url}/hooks`, secret } });
  onTestFinished(server.close);
  const nuve = new Nuve({ url: server.url, ...SUPERSERVICE });
  const room = await nuve.createRoom({ name: '<b>Zoë</b>' });
  const grant = { roomId: room.id, username: 'ada', role: 'presenter' };
  const client = await joinWith(await nuve.createToken(grant));
  const { streamId } = await client.publish({ attributes: { seat: 1 } });
  return { server, nuve, room, client, streamId, requests };
}

test("a room's life arrives signed and in order, and a redirect is retried, not followed", async () => {
  const { nuve, room, client, streamId, requests } = await startWithReceiver((response, count) =>
    response.writeHead(count === 1 ? 307 : 204, { location: '/elsewhere' }).end(),
  );
  await expect.poll(() => requests.at(-1)?.body).toContain('stream.published');
  await nuve.deleteUser(room.id, 'ada');
  await expect.poll(() => requests.at(-1).body).toContain('room.finished');
  await nuve.deleteRoom(room.id);
  await expect.poll(() => requests.at(-1).body).toContain('room.deleted');

  expect(new Set(requests.map(({ method, url }) => `${method} ${url}`))).toEqual(
    new Set(['POST /hooks']),
  );
  expect(requests[1].headers['webhook-id']).toBe(requests[0].headers['webhook-id']);
  const events = requests.map(({ body, headers }) => new Webhook(secret).verify(body, headers));
  expect(requests.map(({ body, headers }) => verifyWebhook(body, headers, secret))).toEqual(events);

  const ofRoom = { room: { id: room.id, name: '<b>Zoë</b>' }, serviceId: SUPERSERVICE.serviceId };
  const user = { clientId: client.joined.clientId, name: 'ada', role: 'presenter' };
  const kinds = { audio: true, video: true, screen: false, data: false };
  const stream = { id: streamId, ...kinds, attributes: { seat: 1 } };
  const timestamp = expect.stringMatching(/^\d{4}-\d\d-\d\dT[\d:.]+Z$/);
  expect(events).toEqual(
    [
      ['room.created', ofRoom],
      ['room.created', ofRoom],
      ['room.started', ofRoom],
      ['user.joined', { ...ofRoom, user }],
      ['stream.published', { ...ofRoom, user, stream }],
      ['stream.unpublished', { ...ofRoom, user, stream }],
      ['user.left', { ...ofRoom, user }],
      ['room.finished', ofRoom],
      ['room.deleted', ofRoom],
    ].map(([type, data]) => ({ version: 1, type, timestamp, data })),
  );
});

test('a call goes ahead while the receiver is silent, and its end is sent at shutdown', async () => {
  const held = [];
  let respond = (response) => held.push(response);
  const { server, requests } = await startWithReceiver((response) => respond(response));
  await expect.poll(() => held.length).toBeGreaterThan(0);
  expect(requests.filter(({ body }) => !body.includes('room.created'))).toEqual([]);

  respond = (response) => response.end();
  held.forEach(respond);
  await expect.poll(() => requests.at(-1).body).toContain('stream.published');
  await server.close();
  expect(requests.slice(-3).map(({ body }) => JSON.parse(body).type)).toEqual([
    'stream.unpublished',
    'user.left',
    'room.finished',
  ]);
});
