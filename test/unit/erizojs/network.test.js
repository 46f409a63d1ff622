import { afterEach, expect, test, vi } from 'vitest';
import { Network } from '../../../lib/erizojs/network.ts';

const entry = (address, internal = false) => ({
  address,
  internal,
  family: address.includes(':') ? 'IPv6' : 'IPv4',
});
const interfaces = () => ({
  lo: [entry('127.0.0.1', true)],
  eth0: [entry('10.0.0.5'), entry('2001:db8::5')],
  eth1: [entry('10.0.1.5')],
});

function network(settings, lookup) {
  const all = { lite: false, minPort: 0, maxPort: 0, ...settings };
  return new Network(all, { warn: vi.fn() }, { interfaces, lookup });
}

afterEach(() => vi.useRealTimers());

test.each([
  [{}, ['10.0.0.5', '10.0.1.5', '2001:db8::5'], undefined],
  [{ networkInterface: 'eth1' }, ['10.0.1.5'], undefined],
  [{ publicIp: '203.0.113.7' }, ['10.0.0.5', '10.0.1.5'], ['203.0.113.7']],
  [{ publicIp: '2001:DB8:0::5' }, ['2001:db8::5'], undefined],
])('%j binds %j', (settings, addresses, advertised = addresses) => {
  expect(network(settings).plan()).toMatchObject({ advertised, gathering: { addresses } });
  expect(network({ ...settings, lite: true }).plan()).toEqual({ advertised });
});

test('a port range with one end is open at the other', () => {
  expect(network({ minPort: 50_000 }).plan().gathering.maxPort).toBe(65_535);
  expect(network({ maxPort: 50_000 }).plan().gathering.minPort).toBe(1024);
});

test('an unknown interface stops the start, by name', async () => {
  await expect(network({ networkInterface: 'eth7' }).start()).rejects.toThrow('"eth7"');
});

test('a name is looked up each minute, and keeps its last address while lookups fail', async () => {
  vi.useFakeTimers();
  const lookup = vi
    .fn()
    .mockRejectedValue(new Error('ENOTFOUND'))
    .mockRejectedValueOnce(new Error('ENOTFOUND'))
    .mockResolvedValueOnce([{ address: '2001:db8::9' }, { address: '192.0.2.9' }]);
  const subject = network({ stun: { host: 'stun.test', port: 3478 } }, lookup);
  await subject.start();
  expect(subject.plan().gathering.stun).toBeUndefined();
  for (const warnings of [1, 2]) {
    await vi.advanceTimersByTimeAsync(60_000);
    expect(subject.plan().gathering.stun).toMatchObject({ address: '192.0.2.9', port: 3478 });
    expect(subject.log.warn).toHaveBeenCalledTimes(warnings);
  }
});

test('a lookup that hangs does not stop the start', async () => {
  const subject = network({ stun: { host: 'stun.test', port: 3478 } }, () => new Promise(() => {}));
  await subject.start();
  expect(subject.plan().gathering.stun).toBeUndefined();
});
