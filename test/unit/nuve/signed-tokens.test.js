import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { writeSignedToken } from '../../../lib/nuve/signed-token.ts';
import { KEY, startNuve } from './support.js';

const NOW = 1_800_000_000_000;
const CLAIMS = {
  tokenId: 'a1',
  host: 'example.test',
  secure: true,
  room: 'café',
  username: 'Zoë',
  role: 'presenter',
  reusable: true,
  issuedAt: NOW,
  expiresAt: NOW + 60_000,
};

const start = (isDemo = false) =>
  startNuve({ issuer: { serviceId: 'super', key: async () => KEY, isDemo } });
const sign = (changes) => writeSignedToken({ ...CLAIMS, ...changes }, KEY);
const decode = (token) => JSON.parse(Buffer.from(token, 'base64'));
const redeem = (token) => nuve['redeem-token']({ token });

let nuve;
beforeEach(() => {
  vi.useFakeTimers({ now: NOW });
  nuve = start();
});
afterEach(() => vi.useRealTimers());

test('the format of version 1 does not change, since encoders keep their tokens', () => {
  expect(decode(sign())).toEqual({
    version: 1,
    ...CLAIMS,
    signature: 'pqBsilu-ZOq7mkK_tOG8lIzeaQhWQEAevfG6C6KXQtI',
  });
  expect(sign()).toMatch(/^[\w+/]+=*$/);
});

test('a reusable token works again and again, after a restart too, until it expires', async () => {
  const [first, second] = await Promise.all([redeem(sign()), redeem(sign())]);
  expect(first).toMatchObject({ username: 'Zoë', role: 'presenter', room: { name: 'café' } });
  expect(second).toEqual(first);
  vi.advanceTimersByTime(59_999);
  nuve = start();
  expect((await redeem(sign())).room.name).toBe('café');
  vi.advanceTimersByTime(1);
  await expect(redeem(sign())).rejects.toThrow('The token has expired');
});

test('any other works once, and a restart does not renew it', async () => {
  const token = sign({ reusable: false });
  await nuve['check-token']({ token });
  const outcomes = await Promise.allSettled([redeem(token), redeem(token), redeem(`${token}=`)]);
  expect(outcomes.map(({ status }) => status)).toEqual(['fulfilled', 'rejected', 'rejected']);
  vi.advanceTimersByTime(1);
  nuve = start();
  await expect(redeem(token)).rejects.toThrow('the server has started since');
});

test('a change to any field, or another key, is refused and creates no room', async () => {
  const fields = decode(sign());
  const changed = (value) => (typeof value === 'boolean' ? !value : value + 1);
  const forgeries = Object.entries(fields).map(([name, value]) =>
    Buffer.from(JSON.stringify({ ...fields, [name]: changed(value) })).toString('base64'),
  );
  for (const token of [...forgeries, writeSignedToken(CLAIMS, 'another')]) {
    await expect(redeem(token)).rejects.toMatchObject({ code: 'unauthorized' });
  }
  expect(await nuve['list-rooms']({ serviceId: 'super' })).toEqual({ rooms: [] });
});

test.each([false, true])(
  "it finds the superservice's room by name or id (demo: %s)",
  async (demo) => {
    nuve = start(demo);
    await nuve['create-room']({ name: 'café', serviceId: 'other' });
    const { roomId } = await nuve['create-room']({ name: 'café', serviceId: 'super' });
    for (const room of ['café', roomId]) expect((await redeem(sign({ room }))).roomId).toBe(roomId);
  },
);

test.each([
  [false, 'super'],
  [true, undefined],
])('a room that it creates is found by name (demo: %s)', async (demo, serviceId) => {
  nuve = start(demo);
  const { roomId } = await redeem(sign());
  const found = await nuve['create-room']({ name: 'café', serviceId, getOrCreate: true });
  expect(found).toEqual({ roomId });
});

test('a deleted room ends the tokens with its id, and those with its name make a new one', async () => {
  const { roomId } = await redeem(sign());
  await nuve['delete-room']({ roomId, serviceId: 'super' });
  await expect(redeem(sign({ room: roomId }))).rejects.toThrow('Room does not exist');
  expect(await nuve['list-rooms']({ serviceId: 'super' })).toEqual({ rooms: [] });
  expect((await redeem(sign())).roomId).not.toBe(roomId);
});

test("another service's room is out of its reach", async () => {
  const { roomId } = await nuve['create-room']({ name: 'a', serviceId: 'other' });
  await expect(redeem(sign({ room: roomId }))).rejects.toThrow('Room does not exist');
});
