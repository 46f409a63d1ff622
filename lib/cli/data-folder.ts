/** Private files in the data folder. A crash leaves each whole or absent. */
import { randomUUID } from 'node:crypto';
import { link, mkdir, open, readFile, rename, rm, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { ErizoError, messageOf } from '../protocol/errors.js';

const codeOf = (error: unknown) => (error as NodeJS.ErrnoException).code;

export async function readIfPresent(file: string): Promise<string | undefined> {
  try {
    return await readFile(file, 'utf8');
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw unusable('read', file, error);
  }
}

/** Leaves a file that exists alone, so that of processes that race exactly one writes it. */
export function createOnce(file: string, text: string): Promise<void> {
  return write(file, text, (temporary) =>
    link(temporary, file).catch((error: unknown) => {
      if (codeOf(error) !== 'EEXIST') throw error;
    }),
  );
}

export function ensureFolder(folder: string): Promise<void> {
  return makeFolder(folder).catch((error: unknown) => {
    throw unusable('create', folder, error);
  });
}

export function replace(file: string, text: string): Promise<void> {
  return write(file, text, (temporary) => rename(temporary, file));
}

async function write(file: string, text: string, publish: (temporary: string) => Promise<void>) {
  const temporary = `${file}.${randomUUID()}.tmp`;
  try {
    await makeFolder(path.dirname(file));
    try {
      await writeFile(temporary, text, { mode: 0o600, flag: 'wx', flush: true });
      await publish(temporary);
    } finally {
      await rm(temporary, { force: true });
    }
    const folder = await open(path.dirname(file));
    await folder.sync().finally(() => folder.close());
  } catch (error) {
    throw unusable('write', file, error);
  }
}

/** The default folder is inside the user's project, where `git add` would publish the keys. */
async function makeFolder(folder: string): Promise<void> {
  const isNew = (await mkdir(folder, { recursive: true, mode: 0o700 })) !== undefined;
  if (isNew) await writeFile(path.join(folder, '.gitignore'), '*\n');
}

function unusable(verb: string, file: string, cause: unknown): ErizoError {
  const message =
    `Cannot ${verb} ${file} (${codeOf(cause) ?? messageOf(cause)}). ` +
    'Run as the owner of the data folder, or choose another with --data-dir.';
  return new ErizoError('unavailable', message, { cause });
}
