import { readFileSync } from 'node:fs';
import * as v from 'valibot';
import { describe, expect, test } from 'vitest';
import { loadConfig } from '../../../lib/config/config.ts';
import { ALIASES, FLAGS, KEYS, VARIABLES } from '../../../lib/config/schema.ts';
import { writeConfig, writeProject } from './support.js';

const LICODE_STYLE = `var config = {};
// Configuración
config.rabbit = { host: 'localhost', port: 5672 };
config.erizoController = { allowSinglePC: false, listen_ssl: false, port: 8080, hostname: '' };
config.erizoController.iceServers = [{ url: 'stun:stun.test:19302' }];
config.erizoController.roles = { 'señor': { publish: { video: false }, controlhandlers: true } };
config.erizoAgent = { publicIP: '', networkInterface: 'eth1' };
config.erizo = { stunserver: '', stunport: 0, numIOWorkers: 1, networkinterface: '' };
var module = module || {};
module.exports = config;
config.erizo.minport = '30000';
config.erizo.maxport = '30050';
`;

const loadText = (source) =>
  loadConfig({ flags: {}, env: {}, cwd: writeProject({ 'licode_config.js': source }) });
const load = (config, { flags, env = {} } = {}) =>
  loadConfig({ flags: { '--config': writeConfig(config), ...flags }, env, cwd: '/' });
const utf16 = (text) => Buffer.from(text, 'utf16le');

describe('the file', () => {
  test.each([
    ['UTF-8', LICODE_STYLE],
    ['a BOM and CRLF', `\ufeff${LICODE_STYLE.replaceAll('\n', '\r\n')}`],
    ['UTF-16LE', utf16(`\ufeff${LICODE_STYLE}`)],
    ['UTF-16BE', utf16(`\ufeff${LICODE_STYLE}`).swap16()],
    ['UTF-16 with no BOM', utf16(LICODE_STYLE)],
    ['an ES module', LICODE_STYLE.replace(/var module.*\n.*/, 'export default config;')],
  ])("loads in Licode's style: %s", async (_, source) => {
    const { settings, ice, warnings } = await loadText(source);
    expect(ice).toEqual({
      lite: false,
      tcp: false,
      minPort: 30_000,
      maxPort: 30_050,
      networkInterface: 'eth1',
    });
    expect(settings).toMatchObject({
      'erizoController.allowSinglePC': false,
      'erizoController.iceServers': [{ urls: ['stun:stun.test:19302'] }],
      'erizoController.roles': { señor: { publish: { video: false } } },
    });
    expect(warnings.map((warning) => warning.split('no effect: ').at(-1))).toEqual([
      expect.stringContaining('Only this machine can connect'),
      'rabbit.host, rabbit.port, erizo.numIOWorkers, erizoController.roles.señor.controlhandlers',
    ]);
  });

  test('is optional unless it is named', async () => {
    const cwd = writeProject({});
    expect(await loadConfig({ flags: {}, env: {}, cwd })).toMatchObject({
      demo: false,
      ice: { lite: true },
      processes: { prerun: 1, max: 1 },
      warnings: [],
    });
    const named = loadConfig({ flags: {}, env: { ERIZO_CONFIG: 'gone.js' }, cwd });
    await expect(named).rejects.toThrow(`Cannot load ${cwd}/gone.js`);
  });

  test.each([
    ['var a = 1;\nvar b = ;', /licode_config.js:2: Unexpected token/],
    ['\n\nconfig.erizo = {};', /licode_config.js:3: config is not defined/],
    ['module.exports = 7;', /must export an object/],
    [Buffer.from('exports.erizo = { turnusername: "é" };', 'latin1'), /saved as UTF-8/],
    [Buffer.from(LICODE_STYLE, 'latin1'), /roles.se.or: expected text saved as UTF-8/],
  ])('names its fault: %s', async (source, message) => {
    await expect(loadText(source)).rejects.toThrow(message);
  });

  test('warns when it exports nothing, and suggests for a mistyped key', async () => {
    expect((await loadText('var config = { erizo: {} };')).warnings[0]).toContain('sets nothing');
    const { warnings } = await load({ erizoControler: { allowSinglePc: false } });
    expect(warnings).toEqual([
      expect.stringContaining('Did you mean erizoController.allowSinglePC?'),
    ]);
  });
});

const iceServer = (entry) => ({ erizoController: { iceServers: [entry] } });
test.each([
  [
    { erizo: { minport: '3e4' } },
    "erizo.minport: expected a whole number from 0 to 65535, found '3e4'",
  ],
  [{ erizo: { iceLite: 'no' } }, "erizo.iceLite: expected true or false, found 'no'"],
  [{ erizo: { stunserver: 'stun:a:1' } }, 'with no scheme or port'],
  [{ erizo: { minport: 9, maxport: 8 } }, 'erizo.minport (9) is above erizo.maxport (8)'],
  [{ erizo: { turnserver: 'a' } }, 'needs erizo.turnusername and erizo.turnpass'],
  [{ erizo: { turnpass: 1234 } }, /erizo.turnpass: expected text, found a number$/],
  [{ erizo: { inputHosts: ['rtsp://a.test'] } }, 'erizo.inputHosts: expected host names'],
  [{ erizo: { inputFolders: 'a,' } }, 'erizo.inputFolders: expected a list of folders'],
  [{ cluster: { bus: 'nats:user:secret' } }, /cluster.bus: expected URLs .* found a string$/],
  [{ cluster: { role: 'agent' } }, 'the role agent needs --bus'],
  [{ cluster: { bus: 'tls://a.test', tls: { key: 'k' } } }, 'Set both cluster.tls.cert and'],
  [{ erizo: 5 }, 'erizo: expected an object'],
  [{ erizoAgent: { mediaPort: 65_535, maxProcesses: 2 } }, 'Choose a lower --media-port'],
  [{ erizoController: { roles: { a: { publish: { vidoe: false } } } } }, 'roles.a.publish.vidoe'],
  [iceServer({ urls: 'a.test:3478' }), 'iceServers.0.urls: expected a URL'],
  [iceServer({ urls: ['turn:a.test'], credential: 'c' }), /for a TURN server, found an object$/],
])('a wrong value is explained: %j', async (config, message) => {
  await expect(load(config)).rejects.toThrow(message);
});

test('flags override the environment, which overrides the file', async () => {
  const publicIp = async (sources) =>
    (await load({ erizoAgent: { publicIP: '192.0.2.1' } }, sources)).settings[
      'erizoAgent.publicIP'
    ];
  const env = { PUBLIC_IP: '192.0.2.2', ERIZO_PUBLIC_IP: '192.0.2.3' };
  expect(await publicIp({ env: { PUBLIC_IP: '' } })).toBe('192.0.2.1');
  expect(await publicIp({ env: { PUBLIC_IP: env.PUBLIC_IP } })).toBe('192.0.2.2');
  expect(await publicIp({ env })).toBe('192.0.2.3');
  expect(await publicIp({ env, flags: { '--public-ip': '192.0.2.4' } })).toBe('192.0.2.4');
  await expect(publicIp({ env: { MAX_PORT: 'x' } })).rejects.toThrow(/^MAX_PORT: expected/);
});

test.each([
  [{ stunserver: 'a' }, { lite: false, stun: { host: 'a', port: 3478 } }],
  [
    { turnserver: 'a', turnport: '5', turnusername: 'u', turnpass: 'p' },
    { lite: false, turn: { host: 'a', port: 5, username: 'u', password: 'p' } },
  ],
  [{ minport: 5000 }, { lite: false, minPort: 5000, maxPort: 65_535 }],
  [{ minport: 5000, iceLite: true }, { lite: true }],
  [{ iceLite: false }, { lite: false, minPort: 0, maxPort: 0 }],
])('erizo = %j picks the ICE back end', async (erizo, ice) => {
  expect((await load({ erizo })).ice).toMatchObject(ice);
});

test('the manual lists every key, with its default, flag and variables', () => {
  const manual = readFileSync(new URL('../../../docs/configuration.md', import.meta.url), 'utf8');
  const rows = manual.split('\n').map((line) =>
    line
      .split('|')
      .slice(1, -1)
      .map((cell) => cell.trim()),
  );
  const quoted = (names) => names.map((name) => `\`${name}\``).join(', ');
  const keyRows = rows.filter(([first]) => /^`\w+(\.\w+)+`$/.test(first));
  expect(keyRows.map(([key]) => key)).toEqual(Object.keys(KEYS).map((key) => quoted([key])));
  Object.entries(KEYS).forEach(([key, schema], index) => {
    const [, shown, meaning] = keyRows[index];
    const fallback = v.getDefault(schema);
    const isFixed =
      fallback !== undefined && typeof fallback !== 'object' && key !== 'erizo.numWorkers';
    if (isFixed) expect(shown, key).toBe(quoted([fallback]));
    for (const alias of ALIASES[key] ?? []) expect(meaning).toContain(alias);
    if (VARIABLES[key] || FLAGS[key]) {
      const flag = quoted(FLAGS[key]?.slice(0, 1) ?? []);
      expect(rows).toContainEqual([flag, quoted(VARIABLES[key]), quoted([key])]);
    }
  });
});

test.each([
  ['[{"secret":"S3CRET"}]', 'a list of ICE servers'],
  [[{ urls: 'turn:bob:S3CRET@host' }], 'a URL such as'],
  [[{ urls: 'stun:S3CRET:99999' }], 'a port from 1 to 65535'],
  [[{ urls: 'turn:host', username: 'a', credential: 'S3CRET'.repeat(99) }], 'at most 512'],
])('wrong iceServers are refused without being quoted: case %#', async (iceServers, expected) => {
  const { message } = await load({ erizoController: { iceServers } }).catch((error) => error);
  expect(message).toContain(expected);
  expect(message).not.toContain('S3CRET');
});

test('a media port gets a warning where a port range takes its place', async () => {
  const { warnings } = await load({ erizo: { minport: 30_000 }, erizoAgent: { mediaPort: 5000 } });
  expect(warnings).toEqual([expect.stringContaining('media port has no effect')]);
});
