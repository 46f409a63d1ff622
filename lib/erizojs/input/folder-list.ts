import { constants } from 'node:fs';
import { open, readlink, realpath, type FileHandle } from 'node:fs/promises';
import path from 'node:path';
import { ErizoError } from '../../protocol/errors.js';

const outside = () =>
  new ErizoError('unauthorized', 'The file is not in a folder of erizo.inputFolders');
/** The same for a link that leads outside, so that nobody learns what exists there. */
const missing = () =>
  new ErizoError(
    'not-found',
    'The file does not exist, cannot be read, or links outside its folder',
  );

/** Opens a regular file that lies in one of the folders, both as it is named and as it really is. */
export async function openWithin(folders: string[], file: string): Promise<FileHandle> {
  if (!isWithin(folders, file)) throw outside();
  const realFolders = await Promise.all(folders.map((it) => realpath(it).catch(() => it)));
  let handle: FileHandle | undefined;
  try {
    const real = await realpath(path.resolve(file));
    if (!isWithin(realFolders, real)) throw missing();
    // Opening a FIFO would wait for a writer.
    handle = await open(real, constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOFOLLOW);
    // A folder on the way can have become a link meanwhile.
    const opened = await readlink(`/proc/self/fd/${String(handle.fd)}`);
    if (!isWithin(realFolders, opened) || !(await handle.stat()).isFile()) throw missing();
    return handle;
  } catch {
    await handle?.close();
    throw missing();
  }
}

function isWithin(folders: string[], file: string): boolean {
  return folders.some((folder) => path.relative(folder, file).split(path.sep)[0] !== '..');
}
