import { existsSync } from 'node:fs';
import { mkdtemp, rmdir } from 'node:fs/promises';
import path from 'node:path';

/**
 * Throws unless `folder` can be written to or created, and returns the nearest part of it that
 * exists. It leaves nothing behind: what `sudo erizo doctor` made would lock the server's user out.
 */
export async function tryWriting(folder: string): Promise<string> {
  let nearest = folder;
  while (!existsSync(nearest)) nearest = path.dirname(nearest);
  await rmdir(await mkdtemp(path.join(nearest, '.erizo-doctor-')));
  return nearest;
}
