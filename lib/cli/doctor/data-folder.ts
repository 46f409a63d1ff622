import { constants } from 'node:fs';
import { access, readdir, stat } from 'node:fs/promises';
import path from 'node:path';
import type { Config } from '../../config/config.js';
import { checkDatabase } from '../../nuve/sqlite/database.js';
import { messageOf } from '../../protocol/errors.js';
import { databaseFileIn, exposedKeyFiles } from '../store.js';
import { readSuperservice } from '../superservice.js';
import { failure, ok, warning, type Finding } from './finding.js';
import { tryWriting } from './folders.js';

const WRITABLE_BY_OTHERS = 0o002;

const quoted = (file: string) => `'${file.replaceAll("'", "'\\''")}'`;

export async function checkDataFolder({ dataDir, superservice }: Config): Promise<Finding[]> {
  // Its errors name their remedy, as do those of readSuperservice.
  checkDatabase(databaseFileIn(dataDir));
  try {
    if ((await tryWriting(dataDir)) !== dataDir) return [ok(`${dataDir} can be created`)];
    for (const entry of await readdir(dataDir, { withFileTypes: true })) {
      if (entry.isFile()) await access(path.join(dataDir, entry.name), constants.R_OK);
    }
  } catch (error) {
    const remedy = 'Run as the owner of the folder, or choose another with --data-dir';
    return [failure(`${dataDir} cannot be used: ${messageOf(error)}`, remedy)];
  }
  if (!superservice) await readSuperservice(dataDir);
  const warnings = (await exposedKeyFiles(dataDir)).map((file) =>
    warning(`Other users can read the keys in ${file}`, `chmod 600 ${quoted(file)}`),
  );
  if (((await stat(dataDir)).mode & WRITABLE_BY_OTHERS) !== 0) {
    const remedy = `chmod 700 ${quoted(dataDir)}`;
    warnings.push(warning(`Any user can replace the keys in ${dataDir}`, remedy));
  }
  return warnings.length > 0 ? warnings : [ok(`${dataDir} is writable`)];
}
