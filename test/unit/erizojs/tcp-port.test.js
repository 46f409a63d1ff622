import { expect, onTestFinished, test, vi } from 'vitest';
import { hostCandidates, toCandidateInit } from '../../../lib/erizojs/local-candidates.ts';
import { withTcp } from '../../../lib/erizojs/tcp-port.ts';

/** Engines whose TCP port is taken for the first so many tries. */
function makerOf(refusals) {
  const made = [];
  const create = () => {
    const engine = { port: 40_000, close: vi.fn(), listensOnTcp: false };
    engine.listenOnTcp = () => {
      if (refusals-- > 0) throw new Error('Address already in use');
      engine.listensOnTcp = true;
    };
    made.push(engine);
    return engine;
  };
  return { made, create, log: { warn: vi.fn(), info: vi.fn() } };
}

test('a TCP port that is taken gets one warning, and is opened once it is free', () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const { create, log } = makerOf(3);
  const engine = withTcp(create, 40_000, log);
  expect(engine.listensOnTcp).toBe(false);
  vi.runAllTimers();
  expect(engine.listensOnTcp).toBe(true);
  expect(log.warn.mock.calls).toEqual([[expect.anything(), expect.stringContaining('port 40000')]]);
});

test('any free port means one that is free for both protocols', () => {
  const { made, create, log } = makerOf(1);
  expect(withTcp(create, 0, log)).toBe(made[1]);
  expect(made[0].close).toHaveBeenCalled();
  expect(made[1].listensOnTcp).toBe(true);
});

test('TCP candidates are passive, rank below UDP, and come only with an open port', () => {
  const lines = (listensOnTcp) =>
    hostCandidates(['192.0.2.1'], { port: 40_000, listensOnTcp }).map(
      (each) => toCandidateInit(each, 'ufrag').candidate,
    );
  const udp = 'candidate:1 1 udp 2130706431 192.0.2.1 40000 typ host';
  const tcp = 'candidate:2 1 tcp 27262975 192.0.2.1 40000 typ host tcptype passive';
  expect(lines(true)).toEqual([udp, tcp, '']);
  expect(lines(false)).toEqual([udp, '']);
});
