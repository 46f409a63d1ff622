import * as v from 'valibot';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { ErizoError } from '../../../lib/protocol/errors.ts';
import { localRemote } from '../../../lib/rpc/local.ts';
import { RpcPeer } from '../../../lib/rpc/peer.ts';

const Value = v.object({ n: v.number() });
const api = { double: { params: Value, result: Value }, tick: { params: Value } };

function createPeer(handlers = {}) {
  const [sent, problems] = [[], []];
  const peer = new RpcPeer({
    serves: api,
    calls: api,
    handlers: { double: ({ n }) => ({ n: 2 * n }), ...handlers },
    send: (message) => sent.push(message),
    timeoutMs: 1000,
    onProblem: (error) => problems.push(error),
  });
  return { peer, sent, problems };
}

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

test('replies find their requests in any order', async () => {
  const { peer, sent } = createPeer();
  const requests = [peer.request('double', { n: 1 }), peer.request('double', { n: 2 })];
  for (const { id, params } of sent.toReversed()) peer.receive({ id, result: { n: 2 * params.n } });
  expect(await Promise.all(requests)).toEqual([{ n: 2 }, { n: 4 }]);
  expect(vi.getTimerCount()).toBe(0);
});

test('a synchronous handler replies before the next message is read', () => {
  const { peer, sent } = createPeer();
  peer.receive({ id: 5, method: 'double', params: { n: 4 } });
  expect(sent).toEqual([{ id: 5, result: { n: 8 } }]);
});

test('a request times out, and its late reply is ignored', async () => {
  const { peer, sent, problems } = createPeer();
  const request = peer.request('double', { n: 1 });
  vi.advanceTimersByTime(1000);
  peer.receive({ id: sent[0].id, result: { n: 2 } });
  await expect(request).rejects.toMatchObject({ code: 'timeout' });
  expect(problems).toEqual([]);
});

test('a reply is checked too', async () => {
  const { peer, sent } = createPeer();
  const request = peer.request('double', { n: 1 });
  peer.receive({ id: sent[0].id, result: { n: 'two' } });
  await expect(request).rejects.toThrow('Invalid reply to double: n:');
});

test('closing fails open and later requests', async () => {
  const { peer } = createPeer();
  const open = peer.request('double', { n: 1 });
  peer.close(new ErizoError('closed', 'Gone'));
  await expect(open).rejects.toThrow('Gone');
  await expect(peer.request('double', { n: 1 })).rejects.toThrow('Gone');
  expect(vi.getTimerCount()).toBe(0);
});

test.each([
  ['{', 'not JSON'],
  ['{}', 'no method'],
  ['{"id":-1}', 'Invalid message: id'],
  ['{"id":1,"method":"constructor"}', 'Unknown method "constructor"'],
  ['{"id":1,"method":"double","params":{"n":"1"}}', 'Invalid double: n'],
  ['{"method":"double","params":{"n":1}}', 'needs an id'],
])('%s is refused with its cause', (json, cause) => {
  const { peer, sent } = createPeer();
  peer.receiveJson(json);
  expect(sent).toMatchObject([
    { error: { code: 'bad-request', message: expect.stringContaining(cause) } },
  ]);
});

test('neither an error nor an unknown notification is answered', () => {
  const { peer, sent } = createPeer();
  peer.receive({ error: { code: 'bad-request', message: 'No' } });
  peer.receive({ method: 'from-the-future', params: {} });
  expect(sent).toEqual([]);
});

test("an unexpected error's text stays on its own side", () => {
  const fault = new Error('/secret/path');
  const { peer, sent, problems } = createPeer({
    double() {
      throw fault;
    },
  });
  peer.receive({ id: 1, method: 'double', params: { n: 1 } });
  expect(sent).toEqual([{ id: 1, error: { code: 'internal', message: 'Internal error' } }]);
  expect(problems).toEqual([fault]);
});

test('a local call is checked like a remote one', async () => {
  const [tick, onProblem] = [vi.fn(), vi.fn()];
  const remote = localRemote(api, () => ({ double: ({ n }) => ({ n: 2 * n }), tick }), onProblem);
  remote.notify('tick', { n: 1 });
  remote.notify('tick', {});
  expect(await remote.request('double', { n: 2 })).toEqual({ n: 4 });
  await expect(remote.request('double', {})).rejects.toMatchObject({ code: 'bad-request' });
  expect(tick.mock.calls).toEqual([[{ n: 1 }]]);
  expect(onProblem).toHaveBeenCalledExactlyOnceWith(expect.any(ErizoError), 'tick');
});
