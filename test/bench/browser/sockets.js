import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { withDescendants } from '../process-tree.js';

const PEER_COLUMN = 2;
const INODE_COLUMN = 9;

/** Processes and descriptors come and go while they are listed. */
function unlessGone(read) {
  try {
    return read();
  } catch (error) {
    if (error.code === 'ENOENT' || error.code === 'ESRCH') return [];
    throw error;
  }
}

const list = (folder) => unlessGone(() => readdirSync(folder));
const lines = (file) => unlessGone(() => readFileSync(file, 'utf8').trim().split('\n'));

/**
 * The UDP sockets that a process and its descendants hold, by the kernel's names for them. Those
 * with a fixed peer are left out: ICE has none, and a browser's own DNS queries come and go.
 */
export function udpSockets(pid) {
  const held = new Set(
    withDescendants([pid]).flatMap((each) =>
      list(`/proc/${each}/fd`).flatMap((fd) =>
        unlessGone(() => [readlinkSync(`/proc/${each}/fd/${fd}`)]),
      ),
    ),
  );
  return ['udp', 'udp6']
    .flatMap((table) => lines(`/proc/net/${table}`).slice(1))
    .map((row) => row.trim().split(/\s+/))
    .filter((columns) => columns[PEER_COLUMN].endsWith(':0000'))
    .map((columns) => `socket:[${columns[INODE_COLUMN]}]`)
    .filter((socket) => held.has(socket));
}
