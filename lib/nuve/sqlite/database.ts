/** Opens Nuve's SQLite file: checks whose it is, then brings it up to this version. */
import { chmodSync, existsSync, writeFileSync } from 'node:fs';
import Sqlite, { type Database } from 'better-sqlite3';
import { ErizoError, messageOf } from '../../protocol/errors.js';
import { MIGRATIONS } from './migrations.js';

export const IN_MEMORY = ':memory:';

/** "Nuve" in ASCII. */
const APPLICATION_ID = 0x4e757665;
/** The event loop stands still for as long. */
const BUSY_TIMEOUT_MS = 2000;
const BUSY_PAUSE_MS = 20;
const OWNER_ONLY = 0o600;

const codeOf = (error: unknown) => (error as { code?: string }).code ?? '';

const FAULTS: [code: RegExp, fault: string][] = [
  [/^SQLITE_(CORRUPT|NOTADB)/, 'is damaged. Restore it from a backup'],
  [/^(SQLITE_FULL|ENOSPC|EDQUOT)/, 'cannot be written: the disk is full'],
  [/^SQLITE_IOERR/, 'cannot be read or written: the disk is full or failing'],
  [/^SQLITE_(BUSY|LOCKED|PROTOCOL)/, 'is locked by another process. Try again'],
  [
    /^(SQLITE_(CANTOPEN|READONLY|PERM)|EACCES|EPERM|EROFS)/,
    'cannot be opened for writing. Run as the owner of the data folder, or choose another with --data-dir',
  ],
];

/** Explains a fault of the file or its disk. Any other error is returned as it is. */
export function explain(error: unknown, subject: string): unknown {
  const [, fault] = FAULTS.find(([code]) => code.test(codeOf(error))) ?? [];
  if (fault === undefined) return error;
  return new ErizoError('unavailable', `${subject} ${fault} (${codeOf(error)}).`, { cause: error });
}

export function openDatabase(file: string, migrations = MIGRATIONS): Database {
  requireBinary();
  let database: Database | undefined;
  try {
    if (file !== IN_MEMORY) createPrivately(file);
    database = connectIfUsable(file, migrations.length);
    if (file !== IN_MEMORY) {
      keepPrivate(file);
      useWriteAheadLog(database);
    }
    database.pragma('synchronous = FULL');
    // A deleted service's key should not linger in the file.
    database.pragma('secure_delete = FAST');
    migrate(database, migrations);
    return database;
  } catch (error) {
    database?.close();
    throw explain(error, file);
  }
}

/** Throws what `openDatabase` would of the file's contents, and changes nothing. */
export function checkDatabase(file: string): void {
  requireBinary();
  try {
    if (existsSync(file)) connectIfUsable(file, MIGRATIONS.length).close();
  } catch (error) {
    throw explain(error, file);
  }
}

function requireBinary(): void {
  try {
    new Sqlite(IN_MEMORY).close();
  } catch (cause) {
    const [reason = ''] = messageOf(cause).split(/\.\s|\n/);
    const message =
      `better-sqlite3 is not built for this Node (${reason}). Build it with ` +
      '`npm explore erizo-one -- npm run install`, or in a clone with `npm run install`. ' +
      '`npm approve-scripts erizo-one` lets later installs build it.';
    throw new ErizoError('unavailable', message, { cause });
  }
}

/** It must not open a file that exists: closing that would drop this process's locks on it. */
function createPrivately(file: string): void {
  try {
    writeFileSync(file, '', { flag: 'wx', mode: OWNER_ONLY });
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw error;
  }
}

/** A restored backup may have come with a wider mode. */
function keepPrivate(file: string): void {
  for (const each of [file, `${file}-wal`, `${file}-shm`]) {
    try {
      chmodSync(each, OWNER_ONLY);
    } catch (error) {
      if (!['ENOENT', 'EPERM'].includes(codeOf(error))) throw error;
    }
  }
}

function connectIfUsable(file: string, newest: number): Database {
  // Closing a connection that may write would move a crashed server's log into the file.
  const readonly = existsSync(`${file}-wal`);
  const database = new Sqlite(file, { readonly, timeout: BUSY_TIMEOUT_MS });
  try {
    versionOf(database, newest);
    if (database.pragma('quick_check(1)', { simple: true }) !== 'ok') {
      throw new Sqlite.SqliteError('It failed its check', 'SQLITE_CORRUPT');
    }
  } catch (error) {
    database.close();
    throw error;
  }
  if (!readonly) return database;
  database.close();
  return new Sqlite(file, { timeout: BUSY_TIMEOUT_MS });
}

function versionOf(database: Database, newest: number): number {
  const { owner, version, objects } = database
    .prepare(
      `SELECT application_id AS owner, user_version AS version,
        (SELECT count(*) FROM sqlite_schema) AS objects
      FROM pragma_application_id, pragma_user_version`,
    )
    .get() as Record<'owner' | 'version' | 'objects', number>;
  const isBlank = owner === 0 && version === 0 && objects === 0;
  if (!isBlank && owner !== APPLICATION_ID) {
    throw new ErizoError('conflict', `${database.name} is another program's database.`);
  }
  if (version > newest) {
    const message = `${database.name} is from a newer erizo-one (format ${String(version)}). Upgrade this one.`;
    throw new ErizoError('conflict', message);
  }
  return version;
}

/** Of two first starts at once, SQLite refuses one here without waiting. */
function useWriteAheadLog(database: Database): void {
  for (let waited = 0; ; waited += BUSY_PAUSE_MS) {
    try {
      database.pragma('journal_mode = WAL');
      return;
    } catch (error) {
      if (codeOf(error) !== 'SQLITE_BUSY' || waited >= BUSY_TIMEOUT_MS) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, BUSY_PAUSE_MS);
    }
  }
}

function migrate(database: Database, migrations: readonly string[]): void {
  const pending = () => migrations.slice(versionOf(database, migrations.length));
  if (pending().length === 0) return;
  database
    .transaction(() => {
      // Asked again under the lock, as another process may have come first.
      for (const migration of pending()) database.exec(migration);
      database.pragma(`application_id = ${String(APPLICATION_ID)}`);
      database.pragma(`user_version = ${String(migrations.length)}`);
    })
    .immediate();
}
