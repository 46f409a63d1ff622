import { once } from 'node:events';
import { closeSync } from 'node:fs';
import { connect, type Socket } from 'node:net';
import { fileURLToPath } from 'node:url';
import { ErizoError } from '../../protocol/errors.js';
import { loadAddon } from '../addon.js';
import type { FfmpegProcess } from '../ffmpeg/process.js';
import { contentsOf, copyOf } from './contents.js';
import { REDIRECTED } from './failure.js';
import type { HostList } from './host-list.js';
import type { Origin } from './origin.js';
import type { LiveUrl } from './url.js';

const CONFINED = [process.execPath, fileURLToPath(new URL('confined-main.js', import.meta.url))];
const WRITE_PIPE = ['-max_interleave_delta', '100k', '-flush_packets', '1', '-f', 'nut', 'pipe:3'];
const READ_PIPE = ['-f', 'nut', '-fpsprobesize', '0', '-analyzeduration', '200k', '-i', 'pipe:0'];

/**
 * A server on the list. One FFmpeg fetches its media into a pipe, and tells what it is; a second
 * then copies or transcodes it. So the server is connected to only once.
 */
export function liveOrigin(hosts: HostList, url: LiveUrl): Origin {
  const findAddress = hosts.admit(url.host);
  return {
    label: `${url.scheme}://${url.host}:${String(url.port)}`,
    isLive: true,
    async open({ signal, kinds, run }) {
      const address = await findAddress();
      // FFmpeg follows an RTSP redirect to any host, and no option stops it.
      const socket = url.scheme === 'rtsp' ? await dial(address, url.port, signal) : undefined;
      signal.throwIfAborted();
      const { reading, writing } = loadAddon().openPipe();
      signal.addEventListener('abort', () => {
        closeSync(reading);
      });
      const input = ['-fpsprobesize', '0', ...url.argumentsFor(address)];
      let fetcher: FfmpegProcess;
      try {
        fetcher = run([...input, ...copyOf(kinds), ...WRITE_PIPE], {
          descriptors: [writing],
          ...(socket && { stdin: socket, launcher: CONFINED }),
        });
      } finally {
        closeSync(writing);
        socket?.destroy();
      }
      // It would go on trying the connection that it cannot have.
      fetcher.onStderr(() => {
        if (REDIRECTED.test(fetcher.stderr)) fetcher.kill();
      });
      return {
        contents: await contentsOf(fetcher),
        play: (outputs, feed) =>
          run([...READ_PIPE, ...outputs], { stdin: reading, descriptors: [feed] }),
      };
    },
  };
}

/** The signal closes the socket. */
async function dial(host: string, port: number, signal: AbortSignal): Promise<Socket> {
  signal.throwIfAborted();
  const socket = connect({ host, port, signal }).on('error', () => undefined);
  await once(socket, 'connect').catch((cause: unknown) => {
    const { code = 'no answer' } = cause as NodeJS.ErrnoException;
    throw new ErizoError('unavailable', `The source cannot be reached (${code})`);
  });
  return socket;
}
