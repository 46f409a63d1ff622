import { availableParallelism } from 'node:os';
import { describe, expect, test } from 'vitest';
import { Addresses, lanAddresses } from '../../../lib/cli/addresses.ts';
import { loadConfig } from '../../../lib/config/config.ts';
import { codecsOf } from '../../../lib/config/media.ts';
import { licodeConfig, MEDIA_CONFIG, writeProject } from './support.js';

const loadFiles = (files, flags = {}) => loadConfig({ flags, env: {}, cwd: writeProject(files) });
const load = (appended, flags) => loadFiles({ 'licode_config.js': licodeConfig(appended) }, flags);
const loadMedia = (source) => loadFiles({ 'rtp_media_config.js': source });
const EVERYWHERE = { '--host': '0.0.0.0' };

describe("Licode's stock settings", () => {
  test('mean two plain listeners on loopback, ICE-lite and a generated key', async () => {
    const config = await load();
    expect(config).toMatchObject({
      nuvePort: 3000,
      tls: undefined,
      superservice: undefined,
      ice: { lite: true, stun: undefined },
      settings: {
        'erizoController.listen_host': '127.0.0.1',
        'erizoController.listen_port': 8080,
        'erizoController.allowSinglePC': false,
        'erizo.numWorkers': Math.min(24, availableParallelism()),
      },
    });
    expect(config.warnings[0]).toContain('add --host 0.0.0.0');
  });

  test('get one warning for all three files, with no value in it', async () => {
    const files = {
      'licode_config.js': licodeConfig(),
      'rtp_media_config.js': MEDIA_CONFIG,
      'bw_distributor_config.js': 'module.exports = { defaultType: "TargetVideoBW" };',
    };
    const { warnings } = await loadFiles(files, EVERYWHERE);
    expect(warnings).toHaveLength(1);
    for (const name of [
      'nuve.dataBaseURL',
      'erizoController.report,',
      'erizoController.ssl_key',
      'roles.presenter.moderate',
      'bw_distributor_config.js',
      'extMappings',
      'the codec ulpfec',
    ]) {
      expect(warnings[0]).toContain(name);
    }
    expect(warnings[0]).not.toMatch(/S3CRET|nuve\.port|mediaType/);
  });

  test('of an older version listen on `port`, with TLS off', async () => {
    const { settings, tls } = await load(`delete config.erizoController.listen_port;
      delete config.erizoController.listen_ssl;`);
    expect([settings['erizoController.listen_port'], tls]).toEqual([8080, undefined]);
  });

  test('keep a number of workers that someone chose', async () => {
    expect((await load('config.erizo.numWorkers = 25')).settings['erizo.numWorkers']).toBe(25);
    expect((await load('', { '--workers': '24' })).settings['erizo.numWorkers']).toBe(24);
  });

  test("share one listener if Nuve's port is the controller's", async () => {
    expect((await load('', { '--port': '3000' })).nuvePort).toBeUndefined();
  });

  test('get a suggestion for a mistyped permission, which grants nothing', async () => {
    const { settings, warnings } = await load('config.erizoController.roles.a = { pubilsh: true }');
    expect(settings['erizoController.roles'].a).toEqual({});
    expect(warnings).toContainEqual(expect.stringMatching(/a\.pubilsh.* Did you mean publish\?/));
  });
});

const lanAddress = lanAddresses().find((address) => !address.includes(':')) ?? '127.0.0.1';
const set = (key, value) => `config.${key} = ${JSON.stringify(value)};`;
test.each([
  ['', {}, '127.0.0.1:8080', false],
  ['', EVERYWHERE, `${lanAddress}:8080`, false],
  [set('erizoAgent.publicIP', '203.0.113.7'), EVERYWHERE, '203.0.113.7:8080', false],
  [set('erizoController.publicIP', 'sfu.test'), {}, 'sfu.test:8080', false],
  [set('erizoController.networkInterface', 'lo'), EVERYWHERE, '127.0.0.1:8080', false],
  ['', { '--self-signed': true }, '127.0.0.1:8080', true],
  [set('erizoController.port', '443') + set('erizoController.ssl', true), {}, '127.0.0.1', true],
])("with %j and %j, a token from Nuve's port names %s", async (appended, flags, host, secure) => {
  const addresses = new Addresses(await load(appended, flags));
  expect(addresses.ofController(8080)).toEqual({ host, secure });
  expect(addresses.describe(8080).tokenAddress).toEqual({ host, secure });
});

const SECRET = `whsec_${'S3CRET'.repeat(6)}`;
test.each([
  [set('nuve.port', 'x'), "nuve.port: expected a whole number from 0 to 65535, found 'x'"],
  [set('erizoController.networkinterface', 'none0'), /networkinterface: expected .*lo.*"none0"/],
  [set('erizoController.publicURL', 'https://a:S3CRET@b'), /publicURL: expected .* a string$/],
  [set('nuve.webhook', 'https://a.test/S3CRET'), /nuve.webhook: expected an object.* a string$/],
  [set('nuve.webhook', { url: 'ftp://a/S3CRET', secret: SECRET }), 'webhook.url: expected an http'],
  [set('nuve.webhook', { url: 'http://a/S3CRET' }), 'url needs nuve.webhook.secret'],
  [set('nuve.webhook', { secret: 'whsec_S3CRET' }), 'webhook.secret: expected whsec_ and 24'],
  ['config.nuve.superserviceKey = S3CRET;', /js:\d+: .* Is a quote missing/],
])('%s is refused, and no secret is quoted', async (appended, expected) => {
  const { message } = await load(appended).catch((error) => error);
  expect(message).toMatch(expected);
  expect(message).not.toContain('S3CRET');
});

test('a webhook is off until it has a URL', async () => {
  const webhook = { url: 'https://app.test/hook', secret: SECRET };
  expect((await load(set('nuve.webhook', webhook))).webhook).toEqual(webhook);
  expect((await load(set('nuve.webhook', { secret: SECRET }))).webhook).toBeUndefined();
});

describe('rtp_media_config.js', () => {
  const namesIn = ({ mediaConfigurations }, name) =>
    codecsOf(name, mediaConfigurations).map((codec) => codec.name);

  test.each([
    ['UTF-8', MEDIA_CONFIG],
    ['a BOM and CRLF', `\ufeff${MEDIA_CONFIG.replaceAll('\n', '\r\n')}`],
    ['UTF-16', Buffer.from(`\ufeff${MEDIA_CONFIG}`, 'utf16le')],
  ])('defines configurations over the built-in ones: %s', async (_, source) => {
    const config = await loadMedia(source);
    const names = ['teléfono', 'studio', 'AV1_AND_OPUS', 'unknown', undefined];
    expect(names.map((name) => namesIn(config, name).join())).toEqual([
      'VP8,PCMU',
      'H264,VP8,opus',
      'opus,AV1',
      'VP9,opus',
      'VP9,opus',
    ]);
    expect(config.mediaConfigurations.studio).toMatchObject([
      { parameters: { 'profile-level-id': '4d001f', 'packetization-mode': '1' } },
      { clockRate: 90_000 },
      { channels: 2, parameters: { stereo: '1', useinbandfec: '1' } },
    ]);
  });

  test('of an older version defines the default', async () => {
    const config = await loadMedia('exports.rtpMappings = { a: { encodingName: "PCMU" } };');
    expect(namesIn(config, 'default')).toEqual(['PCMU']);
  });

  const only = (codec) => ({ codecConfigurations: { a: { rtpMappings: { b: codec } } } });
  test.each([
    [{ codecs: {} }, 'expected it to export codecConfigurations, found codecs'],
    [{ codecConfigurations: { a: {} } }, 'a.rtpMappings: expected an object with rtpMappings'],
    [only({ clockRate: 8000 }), 'b.encodingName: expected a codec with an encodingName'],
    [only({ encodingName: 'ISAC' }), 'a.rtpMappings: expected at least one of opus, PCMU, VP8'],
    [only({ encodingName: 'VP8', clockRate: 9000 }), 'expected 90000 for VP8, found 9000'],
    [only({ encodingName: 'VP8', formatParameters: { a: '1\r\nb' } }), 'formatParameters: exp'],
  ])('names its fault: %j', async (exported, message) => {
    const source = `module.exports = ${JSON.stringify(exported)};`;
    await expect(loadMedia(source)).rejects.toThrow(message);
  });
});
