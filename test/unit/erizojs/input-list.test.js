import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { afterAll, describe, expect, test, vi } from 'vitest';
import { openWithin } from '../../../lib/erizojs/input/folder-list.js';
import { HostList } from '../../../lib/erizojs/input/host-list.js';
import { parseInputUrl } from '../../../lib/erizojs/input/url.js';

describe('hosts', () => {
  const LIST = ['Camera.example', '10.1.0.0/16', '192.0.2.7', '2001:db8::/32'];

  test.each(['10.1.200.3', '192.0.2.7', '2001:db8::1'])('%s is used as it is', async (host) => {
    const lookUp = vi.fn();
    expect(await new HostList(LIST, lookUp).admit(host)()).toBe(host);
    expect(lookUp).not.toHaveBeenCalled();
  });

  test.each([
    '10.2.0.1',
    '192.0.2.70',
    '::ffff:10.2.0.1',
    '0xa.1.0.1',
    '10.1.0.1.example',
    'camera.example.net',
    'a.camera.example',
    'localhost',
  ])('%s is refused without a look-up', (host) => {
    const lookUp = vi.fn();
    expect(() => new HostList(LIST, lookUp).admit(host)).toThrow(/erizo.inputHosts/);
    expect(lookUp).not.toHaveBeenCalled();
  });

  test('an empty list allows nothing', () => {
    expect(() => new HostList([], vi.fn()).admit('127.0.0.1')).toThrow(/not listed/);
  });

  test('a name keeps its first address unless it moves to a listed one', async () => {
    const answers = [undefined, '198.51.100.1', '127.0.0.1', undefined, '10.1.0.9'];
    const find = new HostList(LIST, async () => {
      const address = answers.shift();
      if (!address) throw new Error('ENOTFOUND');
      return { address };
    }).admit('CAMERA.example');
    await expect(find()).rejects.toThrow(/has no address/);
    for (let time = 0; time < 3; time++) expect(await find()).toBe('198.51.100.1');
    expect(await find()).toBe('10.1.0.9');
  });
});

describe('URLs', () => {
  const argumentsOf = (url, address = '192.0.2.7') => parseInputUrl(url).argumentsFor(address);

  test.each([
    ['rtsp://me:p@ss@cam/a?b=1#c', 'cam', 'rtsp://me:p%40ss@192.0.2.7:554/a?b=1'],
    ['RTSP://cam:8554?listen', 'cam', 'rtsp://192.0.2.7:8554/?listen'],
    ['rtsp://cam#@other/', 'cam', 'rtsp://192.0.2.7:554/'],
    ['rtsp://cam\\@other/', 'other', 'rtsp://cam%5C:@192.0.2.7:554/'],
    ['rtmp://[2001:db8::1]/live/a%20b', '2001:db8::1', 'rtmp://192.0.2.7:1935/live/a%20b'],
    ['srt://me:secret@cam:9000/x?mode=caller', 'cam', 'srt://192.0.2.7:9000'],
  ])('%s is checked as %s, and FFmpeg gets the address that was found', (url, host, given) => {
    expect(parseInputUrl(url).host).toBe(host);
    expect(argumentsOf(url).slice(-2)).toEqual(['-i', given]);
  });

  test('an IPv6 address gets its brackets back', () => {
    expect(argumentsOf('rtsp://cam/a', '::1').at(-1)).toBe('rtsp://[::1]:554/a');
  });

  test("an RTMP server is still told its name, and SRT's values stay values", () => {
    expect(argumentsOf('rtmp://me:secret@cdn/live/key')).toContain('rtmp://cdn/live');
    expect(argumentsOf('srt://cam:9000?streamid=#!::r=a%26mode=listener').slice(-4, -2)).toEqual([
      '-srt_streamid',
      '#!::r=a&mode=listener',
    ]);
  });

  test.each([
    '-i secret',
    'secret.mkv',
    'concat:/secret|/b',
    'http://cam/secret.m3u8',
    'pipe:0?secret',
    'file://cam/secret',
    'file:///a%2Fsecret',
    '/secret\0',
    'rtsp:///secret',
    'rtsp://me:secret@cam/a\r\nHeader: 1',
    'rtsp://me:secret@cam:99999/',
    'rtmp://cam/live/secret socks=other:1080',
    'srt://cam?passphrase=secretsecret',
    'srt://cam:9000?passphrase=secret',
    'srt://cam:9000?passphrase=secretsecret&mode=listener',
    'srt://cam:9000?streamid=secret&mode=rendezvous',
    'srt://cam:9000?secret=1',
  ])('%j is refused, and not repeated', (url) => {
    expect(() => parseInputUrl(url)).toThrow(/^The URL (?!.*secret)/s);
  });
});

describe('folders', () => {
  const root = mkdtempSync(path.join(tmpdir(), 'erizo-folders-'));
  const at = (name) => `${root}/${name}`;
  for (const folder of ['media/sub', 'media-2']) mkdirSync(at(folder), { recursive: true });
  writeFileSync(at('media/sub/a b.mkv'), 'listed');
  writeFileSync(at('media-2/b.mkv'), 'unlisted');
  symlinkSync('sub/a b.mkv', at('media/near.mkv'));
  symlinkSync('../media-2/b.mkv', at('media/far.mkv'));
  symlinkSync('../media-2', at('media/away'));
  symlinkSync('media', at('alias'));
  execFileSync('mkfifo', [at('media/fifo')]);
  afterAll(() => rmSync(root, { recursive: true }));

  async function read(url, folders = [at('media')]) {
    const handle = await openWithin(folders, parseInputUrl(url).file);
    return handle.readFile('utf8').finally(() => handle.close());
  }

  test('a file is opened by path, by URL, and through links that stay inside', async () => {
    expect(await read(at('media/sub/a b.mkv'))).toBe('listed');
    expect(await read(`file://${at('media/sub/a%20b.mkv')}`)).toBe('listed');
    expect(await read(at('media/near.mkv'))).toBe('listed');
    expect(await read(at('alias/near.mkv'), [at('alias')])).toBe('listed');
  });

  test.each(['media-2/b.mkv', 'media-2/none', 'media/../media-2/b.mkv'])(
    '%s is outside',
    async (name) => {
      await expect(read(at(name))).rejects.toMatchObject({ code: 'unauthorized' });
    },
  );

  test.each(['far.mkv', 'away/b.mkv', 'away/none', 'none', 'sub', 'fifo'])(
    '%s is no file of the folder',
    async (name) => {
      await expect(read(at(`media/${name}`))).rejects.toMatchObject({ code: 'not-found' });
    },
  );

  test('an empty list allows nothing', async () => {
    await expect(read(at('media/near.mkv'), [])).rejects.toThrow(/erizo.inputFolders/);
  });
});
