import * as v from 'valibot';
import { expect, test } from 'vitest';
import { createLogger } from '../../../lib/logging/logger.ts';
import { check } from '../../../lib/protocol/schema.ts';

const SECRET = 'c2VjcmV0c2VjcmV0c2VjcmV0';

function logged(write, secrets) {
  let line = '';
  write(createLogger('test', 'info', secrets, { write: (text) => (line += text) }));
  return line;
}

test.each([
  ['a field', (log) => log.info({ ticket: SECRET, serviceKey: SECRET, turnpass: SECRET })],
  ['a nested field', (log) => log.info({ params: [{ ice: { pwd: SECRET } }] })],
  ["a child's field", (log) => log.child({ proof: SECRET }).info('Hello')],
  ["an error's field", (log) => log.error(Object.assign(new Error('No'), { token: SECRET }))],
  ['a header', (log) => log.info({ headers: { authorization: SECRET } })],
  ['a quoted header', (log) => log.info(`Sent Bearer ${SECRET} and Basic ${SECRET}`)],
  ['an MAuth header', (log) => log.info(`MAuth realm=x,mauth_signature=${SECRET}`)],
  ['a quoted token', (log) => log.info({ reason: `Bad eyJ${SECRET}` })],
  ['SDP', (log) => log.info({ reason: `a=ice-pwd:${SECRET}\r\n` })],
  ['a URL', (log) => log.error(new Error('No', { cause: new Error(`http://a:${SECRET}@b/`) }))],
])('a secret in %s is hidden', (_where, write) => {
  const line = logged(write);
  expect(line).toContain('[redacted]');
  expect(line).not.toContain(SECRET);
});

test("a schema's complaint keeps its cause and its stack, and loses the value", () => {
  const line = logged((log) => {
    try {
      check(v.object({ count: v.number() }), { count: `a"\n${SECRET}` }, 'Invalid');
    } catch (err) {
      log.error({ err });
    }
  });
  expect(line).not.toContain(SECRET);
  expect(JSON.parse(line).err.stack).toMatch(/count: .* number but received \[redacted]\n +at /);
});

test('a known secret is hidden in any text, even if it became known later', () => {
  const secrets = [undefined, 'the'];
  const line = logged((log) => {
    secrets.push('a "quoted" key');
    log.info('Then a "quoted" key, the end');
  }, secrets);
  expect(JSON.parse(line).msg).toBe('Then [redacted], the end');
});

test('what is not secret stays', () => {
  const fields = { reason: 'No MAuth or Basic Authorization header', url: 'http://a:1/b@c', n: 1 };
  expect(JSON.parse(logged((log) => log.info(fields, 'Hi')))).toMatchObject(fields);
});
