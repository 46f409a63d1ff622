import fc from 'fast-check';
import { expect, test } from 'vitest';
import { nestsDeeperThan } from '../../../lib/rpc/nesting.ts';
import { Quota } from '../../../lib/rpc/quota.ts';

const depthOf = (value) =>
  typeof value === 'object' && value ? 1 + Math.max(0, ...Object.values(value).map(depthOf)) : 0;

test('nesting is read from the text, whatever its strings hold', () => {
  const tricky = fc.string({ unit: fc.constantFrom(...'[]{}"\\a') });
  fc.assert(
    fc.property(tricky, fc.jsonValue(), tricky, (before, inner, after) => {
      const value = [before, { [after]: inner }, after];
      const json = JSON.stringify(value);
      expect(nestsDeeperThan(json, depthOf(value))).toBe(false);
      expect(nestsDeeperThan(json, depthOf(value) - 1)).toBe(true);
    }),
  );
});

test.each([
  ['192.0.2.1', '::ffff:192.0.2.1', '::ffff:192.0.2.2'],
  ['2001:db8:0:1::1', '2001:0db8::1:a:b:c:d', '2001:db8::1'],
  ['fe80::1%eth0', 'fe80::2', '::1'],
])('a quota counts %s with %s, but not with %s', (first, same, other) => {
  const quota = new Quota({ name: 'things', total: 2, perAddress: 1 });
  const leave = quota.enter(first);
  expect(quota.enter(same)).toBe('This address has its limit of 1 things');
  expect(quota.enter(other)).toBeTypeOf('function');
  expect(quota.enter(undefined)).toBe('The server has its limit of 2 things');
  leave();
  leave();
  expect(quota.enter(same)).toBeTypeOf('function');
  expect(quota.enter(undefined)).toBeTypeOf('string');
});
