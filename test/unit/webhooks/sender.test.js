import { Webhook } from 'standardwebhooks';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { verifyWebhook } from '../../../lib/nuve/sdk/index.ts';
import { WebhookSender } from '../../../lib/nuve/webhooks/sender.ts';
import { createWebhooks } from '../../../lib/nuve/webhooks/webhooks.ts';

const SECRET = `whsec_${Buffer.alloc(32, 'key').toString('base64')}`;
const URL = 'http://127.0.0.1/hooks/private-path';

let sender, log, logged, posts, answer;

const status = (code, headers) => () => new Response(null, { status: code, headers });
const hang = ({ signal }) =>
  new Promise((_, reject) => signal.addEventListener('abort', () => reject(signal.reason)));
const refuse = () => {
  throw new TypeError(`Failed to fetch ${URL}`, { cause: { code: 'ECONNREFUSED' } });
};
const send = (...types) => types.forEach((type) => sender.send({ type }));
const postedTypes = () => posts.map(({ body }) => JSON.parse(body).type);
const postedSeconds = () => posts.map(({ at }) => (at - posts[0].at) / 1000);

beforeEach(() => {
  vi.useFakeTimers();
  vi.spyOn(Math, 'random').mockReturnValue(0);
  [logged, posts, answer] = [[], [], status(204)];
  const record = (fields, message) => logged.push({ ...fields, message });
  log = { warn: record, error: record };
  vi.stubGlobal('fetch', async (_url, request) => {
    posts.push({ ...request, at: Date.now() });
    return answer(request);
  });
  sender = new WebhookSender(URL, SECRET, log);
});

afterEach(() => {
  expect(JSON.stringify(logged)).not.toMatch(/private-path|whsec_|a2V5/);
  vi.useRealTimers();
  vi.unstubAllGlobals();
  vi.restoreAllMocks();
});

describe('delivery', () => {
  test('nothing is sent without a URL', async () => {
    const webhooks = createWebhooks(undefined, log);
    webhooks.handlers['room-event']({ type: 'room-created', roomId: 'a', roomName: 'b' });
    await webhooks.close();
    expect(posts).toEqual([]);
  });

  test('a failing event is retried with back-off, then given up for the next', async () => {
    answer = ({ body }) => status(body.includes('poison') ? 500 : 200)();
    send('poison', 'next');
    await vi.runAllTimersAsync();
    expect(postedTypes()).toEqual([...Array(9).fill('poison'), 'next']);
    expect(postedSeconds()).toEqual([0, 1, 3, 8, 18, 48, 108, 168, 288, 288]);
    expect(logged).toMatchObject([
      { type: 'poison', reason: 'HTTP 500' },
      { type: 'poison', tries: 9, message: 'Gave up on a webhook' },
    ]);
  });

  test('a retry keeps its id and body, is signed afresh, and holds back later events', async () => {
    answer = refuse;
    send('first', 'second', 'third');
    await vi.advanceTimersByTimeAsync(200_000);
    answer = status(200);
    await vi.runAllTimersAsync();
    expect(postedTypes()).toEqual([...Array(9).fill('first'), 'second', 'third']);
    expect(new Set(posts.map(({ headers }) => headers['webhook-id'])).size).toBe(3);
    const { body, headers, at } = posts[8];
    expect(Number(headers['webhook-timestamp'])).toBe(Math.floor(at / 1000));
    expect(new Webhook(SECRET).verify(body, headers)).toEqual({ type: 'first' });
    expect(logged).toMatchObject([{ reason: 'ECONNREFUSED' }]);
  });

  test.each([
    ['a try ends after 15 s', hang, 16],
    ['Retry-After is honoured', status(429, { 'retry-after': '40' }), 40],
    ['Retry-After is capped', status(503, { 'retry-after': '86400' }), 120],
    ['a Retry-After that is no number is ignored', status(503, { 'retry-after': 'soon' }), 1],
  ])('%s', async (_, first, seconds) => {
    answer = (request) => (posts.length === 1 ? first(request) : status(200)());
    send('event');
    await vi.runAllTimersAsync();
    expect(postedSeconds()).toEqual([0, seconds]);
  });

  test('jitter lengthens a pause by up to a fifth', async () => {
    Math.random.mockReturnValue(1);
    answer = status(500);
    send('event');
    await vi.advanceTimersByTimeAsync(2000);
    expect(postedSeconds()).toEqual([0, 1.2]);
  });
});

describe('bounds', () => {
  test('past 10,000 events, new ones are dropped and counted in few lines', async () => {
    answer = hang;
    send(...Array(10_500).fill('event'));
    await vi.advanceTimersByTimeAsync(10_000);
    expect(logged.map(({ dropped }) => dropped)).toEqual([1, 499]);
    await Promise.all([sender.close(), vi.runAllTimersAsync()]);
    expect(logged.at(-1).dropped).toBe(10_000);
  });

  test.each([
    ['many streams', {}, 256],
    ['large attributes', { pad: 'x'.repeat(16_000) }, 64],
  ])('a client with %s crowds out only its own stream events', async (_, attributes, kept) => {
    const { handlers } = createWebhooks({ url: URL, secret: SECRET }, log);
    const report = (type, clientId, stream) =>
      handlers['room-event']({ type, roomId: 'a', roomName: 'b', user: { clientId }, stream });
    for (const round of [1, 2]) {
      for (let id = 0; id < 300; id++) report('stream-published', 'eve', { id, attributes });
      report('stream-unpublished', 'ada', { id: 1, attributes });
      report('user-left', 'eve');
      await vi.runAllTimersAsync();
      expect(posts).toHaveLength(round * (kept + 2));
      expect(postedTypes().slice(-2)).toEqual(['stream.unpublished', 'user.left']);
    }
  });

  test('the queue holds 16 MiB, and has room again once delivered', async () => {
    for (const total of [15, 30]) {
      for (let count = 0; count < 20; count++) sender.send({ type: 'e', pad: 'x'.repeat(2 ** 20) });
      await vi.runAllTimersAsync();
      expect(posts).toHaveLength(total);
    }
    expect(logged.map(({ dropped }) => dropped)).toEqual([1, 4, 1, 4]);
  });
});

describe('closing', () => {
  test('cuts a pause short and sends what is queued', async () => {
    answer = refuse;
    send('first', 'second');
    await vi.advanceTimersByTimeAsync(0);
    answer = status(200);
    await sender.close();
    send('late');
    expect(postedTypes()).toEqual(['first', 'first', 'second']);
    expect(vi.getTimerCount()).toBe(0);
  });

  test.each([
    ['hangs', hang, 2000],
    ['refuses', refuse, 0],
  ])('does not wait long for a receiver that %s', async (_, receiver, ms) => {
    answer = receiver;
    send('first', 'second');
    const start = Date.now();
    const [end] = await Promise.all([sender.close().then(Date.now), vi.runAllTimersAsync()]);
    expect(end - start).toBe(ms);
    expect(logged).toEqual([{ dropped: 2, message: 'Stopped with webhooks undelivered' }]);
  });
});

describe('verifyWebhook', () => {
  const body = '{"type":"user.joined","name":"Zoë"}';

  function signed({ secret = SECRET, ageS = 0 } = {}) {
    const time = new Date(Date.now() - ageS * 1000);
    return {
      'webhook-id': 'msg_1',
      'webhook-timestamp': String(Math.floor(time / 1000)),
      'Webhook-Signature': `v1a,other ${new Webhook(secret).sign('msg_1', time, body)}`,
    };
  }

  test("accepts what the specification's library signs, as text or bytes", () => {
    expect(verifyWebhook(body, signed({ ageS: 290 }), SECRET)).toEqual(JSON.parse(body));
    expect(verifyWebhook(Buffer.from(body), new Headers(signed()), SECRET).name).toBe('Zoë');
  });

  test.each([
    ['another body', () => [`${body} `, signed(), SECRET], /signature is wrong/],
    ['another id', () => [body, { ...signed(), 'webhook-id': 'msg_2' }, SECRET], /is wrong/],
    ['another key', () => [body, signed({ secret: `whsec_${'A'.repeat(32)}` }), SECRET], /wrong/],
    ['an old request', () => [body, signed({ ageS: 301 }), SECRET], /five minutes/],
    ['one from the future', () => [body, signed({ ageS: -302 }), SECRET], /five minutes/],
    ['no headers', () => [body, {}, SECRET], /no webhook-timestamp header/],
    ['a parsed body', () => [JSON.parse(body), signed(), SECRET], /raw body/],
    ['an unset secret', () => [body, signed(), undefined], /whsec_/],
  ])('refuses %s', (_, args, message) => {
    expect(() => verifyWebhook(...args())).toThrow(message);
  });
});
