import type { Concern } from '../protocol/probe.js';
import type { SocketBuffers } from './engine.js';

/** Undefined if the kernel granted both buffers in full. */
export function concernAboutBuffers({ wanted, receive, send }: SocketBuffers): Concern | undefined {
  if (Math.min(receive, send) >= wanted) return undefined;
  const kib = (bytes: number) => `${String(Math.floor(bytes / 1024))} KiB`;
  return {
    text:
      `The kernel caps the UDP buffers at ${kib(receive)} in and ${kib(send)} out, of the ` +
      `${kib(wanted)} asked for, so a busy server drops packets`,
    remedy:
      'Run on the host, not in a container: ' +
      `sudo sysctl -w net.core.rmem_max=${String(wanted)} net.core.wmem_max=${String(wanted)}`,
  };
}
