import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { Nuve } from '../../../lib/nuve/sdk/index.ts';
import { ROOT } from '../../../scripts/support/project.js';
import { startErizo } from '../server/support/erizo.js';
import { examplesOf, PAGES } from './examples.js';

const oid = (digit) => ({ $oid: digit.repeat(24) });
const OLD_ROOM = { _id: oid('2'), name: 'standup' };
const OLD_SERVICE = { _id: oid('1'), name: 'shop', key: '12345', rooms: [OLD_ROOM] };

// The trap also sees what `set -e` misses: a failure inside another command's argument.
const SHELL = `
set -Eeuo pipefail
trap 'echo "$BASH_COMMAND" >> "$FAILURES"' ERR
curl() { command curl --noproxy '*' --fail --show-error "$@"; }
npx() { [ "$1" = erizo ] && "$NODE" node_modules/erizo-one/dist/cli/main.js "\${@:2}"; }
`;

/** Starts a server in a project of its own, and returns what runs an example there. */
async function startProject() {
  const { cwd, url } = await startErizo();
  mkdirSync(path.join(cwd, 'node_modules'));
  symlinkSync(ROOT, path.join(cwd, 'node_modules/erizo-one'));
  symlinkSync(path.join(ROOT, 'node_modules/ws'), path.join(cwd, 'node_modules/ws'));
  writeFileSync(path.join(cwd, 'services.json'), JSON.stringify(OLD_SERVICE));
  writeFileSync(path.join(cwd, 'rooms.json'), JSON.stringify(OLD_ROOM));
  const { id: serviceId, key } = JSON.parse(readFileSync(path.join(cwd, 'data/superservice.json')));
  const nuve = new Nuve({ url, serviceId, key });
  const failures = path.join(cwd, 'failures');

  return async function run({ runner, code }) {
    if (runner === 'json') return JSON.parse(code);
    const file = path.join(cwd, `example.${runner}`);
    const local = code.replace(/(localhost|127\.0\.0\.1):3001/g, new URL(url).host);
    writeFileSync(file, runner === 'sh' ? SHELL + local : local);
    const env = { ...process.env, NODE: process.execPath, FAILURES: failures };
    if (runner !== 'sh') {
      const { id: roomId } = await nuve.createRoom({ name: 'example' });
      Object.assign(env, { ERIZO_URL: url, ERIZO_SERVICE_ID: serviceId, ERIZO_SERVICE_KEY: key });
      env.TOKEN = await nuve.createToken({ roomId, username: 'guest', role: 'presenter' });
    }
    const program = runner === 'sh' ? 'bash' : process.execPath;
    const options = { cwd, env, timeout: 45_000, killSignal: 'SIGKILL' };
    await promisify(execFile)(program, [file], options);
    if (existsSync(failures)) throw new Error(`Failed: ${readFileSync(failures, 'utf8')}`);
  };
}

/** The examples that need no browser. A page's shell blocks are one script. */
function programsOf(page) {
  const examples = examplesOf(page).filter(({ runner }) => runner !== 'browser');
  const shell = examples.filter(({ runner }) => runner === 'sh');
  const script = shell[0] && { ...shell[0], code: shell.map(({ code }) => code).join('') };
  return [script, ...examples.filter(({ runner }) => runner !== 'sh')].filter(Boolean);
}

test.each(['client.md', 'rest.md', 'sdk.md', 'migration.md'])('%s has examples', (page) => {
  expect(PAGES).toContain(page);
  expect(examplesOf(page).filter(({ runner }) => runner !== 'json')).not.toEqual([]);
});

test('every example that needs no browser runs, and a broken one would not pass', async () => {
  const run = await startProject();
  for (const example of PAGES.flatMap(programsOf)) {
    const failure = await run(example).then(
      () => undefined,
      (error) => error.message,
    );
    expect.soft(failure, example.where).toBeUndefined();
  }

  await expect(run({ runner: 'mjs', code: "Promise.reject(new Error('Oops'))" })).rejects.toThrow();
  const refused = 'curl -s localhost:3001/rooms';
  await expect(run({ runner: 'sh', code: `${refused} | cat` })).rejects.toThrow('401');
  await expect(run({ runner: 'sh', code: `echo "$(${refused})"` })).rejects.toThrow('curl');
}, 120_000);

test('a block is left out only with a reason, or as output', () => {
  const block = (language, code) => `\`\`\`${language}\n${code}\n\`\`\`\n\n`;
  const markdown =
    `<!-- not run: needs MongoDB -->\n\n${block('sh', 'a')}${block('text', 'b')}` +
    `<!-- not run -->\n${block('js', 'c')}${block('js', "import 'd';")}`.replace(/^(?=.)/gm, '  ');
  expect(examplesOf('client.md', markdown)).toEqual([
    { where: 'client.md:12', runner: 'browser', code: 'c\n' },
    { where: 'client.md:16', runner: 'mjs', code: "import 'd';\n" },
  ]);
  expect(() => examplesOf('sdk.md', block('', 'e'))).toThrow('nothing runs');
});
