import fc from 'fast-check';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { SqliteStore } from '../../../lib/nuve/sqlite/sqlite-store.ts';
import { sign, writeToken } from '../../../lib/nuve/token.ts';
import { KEY, startNuve } from './support.js';

const decode = (token) => JSON.parse(atob(token));
const encode = (fields) => btoa(JSON.stringify(fields));

let nuve, grant;
beforeEach(async () => {
  vi.useFakeTimers();
  nuve = startNuve({ store: new SqliteStore(undefined, { limits: { tokens: 2 } }) });
  grant = { ...(await nuve['create-room']({ name: 'room' })), username: 'Zoë', role: 'viewer' };
});
afterEach(() => vi.useRealTimers());

const create = async () =>
  (await nuve['create-token']({ ...grant, host: 'example.test:443', secure: true })).token;
const redeem = (token) => nuve['redeem-token']({ token });

test("a token has Licode's fields and signature, and nothing of its grant", async () => {
  expect(sign('1700000000000,42', KEY)).toBe(
    'YzBiZWFmMGU5NjRjYzBlYmEwYjBmNWU3NjAxMWYwYTUzOWNhZjJhNw==',
  );
  const fields = decode(await create());
  expect(fields).toEqual({
    tokenId: expect.stringMatching(/^[\da-f]{24}$/),
    host: 'example.test:443',
    secure: true,
    signature: sign(`${fields.tokenId},example.test:443`, KEY),
  });
});

test('a token works once, even when two uses race', async () => {
  const token = await create();
  expect(await Promise.allSettled([redeem(token), redeem(token)])).toMatchObject([
    { value: grant },
    { reason: { code: 'unauthorized', message: 'Token does not exist' } },
  ]);
});

test('a token lasts three minutes', async () => {
  const [early, late] = [await create(), await create()];
  vi.advanceTimersByTime(179_999);
  expect(await redeem(early)).toMatchObject(grant);
  vi.advanceTimersByTime(1);
  await expect(redeem(late)).rejects.toThrow('Token does not exist');
});

test('a forgery is refused and does not spend the real token', async () => {
  const token = await create();
  const fields = decode(token);
  const altered = fc
    .tuple(
      fc.constantFrom('tokenId', 'host', 'signature'),
      fc.jsonValue({ stringUnit: 'binary-ascii' }),
    )
    .map(([name, value]) => encode({ ...fields, [name]: value }));
  const forgery = fc.oneof(altered, fc.string(), fc.constant(writeToken(fields, 'another key')));
  await fc.assert(
    fc.asyncProperty(forgery, async (forged) => {
      await expect(redeem(forged)).rejects.toThrow('Authentication error');
    }),
    { seed: 1, numRuns: 500 },
  );
  expect(await redeem(token)).toMatchObject(grant);
});

test('a deleted room admits nobody', async () => {
  const token = await create();
  await nuve['delete-room'](grant);
  await expect(redeem(token)).rejects.toThrow('Room does not exist');
  await expect(create()).rejects.toThrow('Room does not exist');
});

test('unused tokens are bounded, and expired ones make way', async () => {
  await Promise.all([create(), create()]);
  await expect(create()).rejects.toMatchObject({ code: 'limit' });
  vi.advanceTimersByTime(180_000);
  expect(await redeem(await create())).toMatchObject(grant);
});

test("a test room's token works 490 times, for a day", async () => {
  grant = { ...grant, ...(await nuve['create-room']({ name: 'a', test: true })) };
  const [used, kept] = [await create(), await create()];
  vi.advanceTimersByTime(86_399_999);
  const uses = await Promise.allSettled(Array.from({ length: 495 }, () => redeem(used)));
  expect(uses.filter(({ value }) => value?.username === 'Zoë')).toHaveLength(490);
  expect(await redeem(kept)).toMatchObject(grant);
  vi.advanceTimersByTime(1);
  await expect(redeem(kept)).rejects.toThrow('Token does not exist');
});

test("the demo's rooms and tokens stay out of the store that lasts", async () => {
  const store = new SqliteStore(undefined, { limits: { rooms: 0, tokens: 0 } });
  nuve = startNuve({ store, demoStore: new SqliteStore() });
  grant = { ...grant, ...(await nuve['create-room']({ name: 'a' })) };
  expect(await redeem(await create())).toMatchObject(grant);
  await expect(nuve['create-room']({ name: 'a', serviceId: 's' })).rejects.toThrow('at most 0');
});
