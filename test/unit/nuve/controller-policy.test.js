import { expect, test, vi } from 'vitest';
import { chooseController, firstInQueue } from '../../../lib/nuve/controller-policy.ts';

const asked = { host: 'asked.test:3001', secure: false };
const node = (nodeId, state, clients = 0, host = `${nodeId}.test`) => ({
  nodeId,
  state,
  controller: { host, secure: true, clients },
});
const choose = (nodes, policy = firstInQueue, log = undefined) =>
  chooseController({ policy, room: { id: 'r', name: 'a' }, nodes, asked, log });

test('by default a token names the node that was asked, or the emptiest while that drains', () => {
  const others = [node('busy', 'serving', 9), node('idle', 'serving', 1), node('new', 'starting')];
  expect(choose([node('own', 'serving', 50), ...others])).toEqual(asked);
  expect(choose([node('own', 'draining'), ...others])).toEqual({ host: 'idle.test', secure: true });
  expect(() => choose([node('own', 'draining'), node('other', 'draining')])).toThrow(
    'every node drains',
  );
});

test("a policy sees Licode's room and queue, and cannot send a client to a node that drains", () => {
  const policy = vi.fn((_room, queue) => queue.at(-1));
  const nodes = [
    node('own', 'serving'),
    node('leaving', 'draining'),
    node('v6', 'serving', 3, '[2001:db8::1]:8443'),
    { nodeId: 'agent', state: 'serving' },
  ];
  expect(choose(nodes, policy)).toEqual(asked);
  expect(policy.mock.calls[0]).toMatchObject([
    { _id: 'r', name: 'a' },
    [
      { _id: 'own', hostname: 'asked.test', port: 3001, ssl: false, state: 2 },
      { _id: 'v6', ip: '[2001:db8::1]', port: 8443, ssl: true, state: 2, clients: 3 },
      { _id: 'leaving', port: 443, state: 0 },
    ],
  ]);
});

test.each([
  [() => undefined, 'returned no element'],
  [() => ({ hostname: 'elsewhere.test' }), 'returned no element'],
  [() => Promise.reject(new Error('late')), 'returned no element'],
  [(room) => room.data.missing, 'threw'],
])('a faulty policy fails the one request (%#)', (policy, cause) => {
  expect(() => choose([node('own', 'serving')], policy, { error: vi.fn() })).toThrow(cause);
});
