/** Keeps a table's rows counted for each service, since count(*) would read them all. */
const counted = (table: string) => `
  CREATE TRIGGER ${table}_added AFTER INSERT ON ${table} BEGIN
    INSERT INTO row_counts VALUES ('${table}', NEW.service_id, 1)
      ON CONFLICT DO UPDATE SET count = count + 1;
  END;
  CREATE TRIGGER ${table}_removed AFTER DELETE ON ${table} BEGIN
    UPDATE row_counts SET count = count - 1
      WHERE table_name = '${table}' AND service_id = OLD.service_id;
    DELETE FROM row_counts
      WHERE table_name = '${table}' AND service_id = OLD.service_id AND count = 0;
  END;`;

const addBytes = (row: 'NEW' | 'OLD', sign: '+' | '-') => `
    INSERT INTO room_bytes VALUES (${row}.service_id, ${sign}length(CAST(${row}.options AS BLOB)))
      ON CONFLICT DO UPDATE SET bytes = bytes + excluded.bytes;
    DELETE FROM room_bytes WHERE service_id = ${row}.service_id AND bytes = 0;`;

/**
 * A database's version is the number of these that it has had. Never edit one: add another, and a
 * database of the new version to test/fixtures.
 *
 * The superservice has no row in `services`, so `service_id` is no foreign key.
 */
export const MIGRATIONS: readonly string[] = [
  `CREATE TABLE services (
    position INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    name TEXT NOT NULL,
    key TEXT NOT NULL
  ) STRICT;

  CREATE TABLE rooms (
    position INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    service_id TEXT NOT NULL,
    name TEXT NOT NULL,
    is_test INTEGER NOT NULL,
    options TEXT NOT NULL -- JSON: p2p, data, mediaConfiguration
  ) STRICT;
  CREATE INDEX rooms_by_name ON rooms (service_id, is_test, name);

  CREATE TABLE tokens (
    id TEXT PRIMARY KEY,
    service_id TEXT NOT NULL,
    room_id TEXT NOT NULL,
    username TEXT NOT NULL,
    role TEXT NOT NULL,
    uses INTEGER NOT NULL,
    expires_at INTEGER NOT NULL
  ) STRICT, WITHOUT ROWID;
  CREATE INDEX tokens_by_expiry ON tokens (expires_at);

  CREATE TABLE nonces (
    service_id TEXT NOT NULL,
    value TEXT NOT NULL,
    expires_at INTEGER NOT NULL,
    PRIMARY KEY (service_id, value)
  ) STRICT, WITHOUT ROWID;
  CREATE INDEX nonces_by_expiry ON nonces (expires_at);

  CREATE TABLE row_counts (
    table_name TEXT NOT NULL,
    service_id TEXT NOT NULL,
    count INTEGER NOT NULL,
    PRIMARY KEY (table_name, service_id)
  ) STRICT, WITHOUT ROWID;
  ${['rooms', 'tokens', 'nonces'].map(counted).join('')}

  CREATE TABLE room_bytes (
    service_id TEXT PRIMARY KEY,
    bytes INTEGER NOT NULL -- of the options of all its rooms
  ) STRICT, WITHOUT ROWID;
  CREATE TRIGGER room_bytes_added AFTER INSERT ON rooms BEGIN ${addBytes('NEW', '+')}
  END;
  CREATE TRIGGER room_bytes_changed AFTER UPDATE OF options ON rooms BEGIN ${addBytes('NEW', '+')}
    ${addBytes('OLD', '-')}
  END;
  CREATE TRIGGER room_bytes_removed AFTER DELETE ON rooms BEGIN ${addBytes('OLD', '-')}
  END;`,

  `CREATE TABLE evictions (
    room_id TEXT NOT NULL,
    username TEXT NOT NULL,
    id TEXT NOT NULL,
    service_id TEXT NOT NULL,
    expires_at INTEGER NOT NULL,
    PRIMARY KEY (room_id, username)
  ) STRICT, WITHOUT ROWID;
  CREATE INDEX evictions_by_expiry ON evictions (expires_at);
  ${counted('evictions')}`,

  `CREATE TABLE recordings (
    position INTEGER PRIMARY KEY,
    id INTEGER NOT NULL UNIQUE,
    service_id TEXT NOT NULL,
    room_id TEXT NOT NULL,
    is_open INTEGER NOT NULL,
    record TEXT NOT NULL -- JSON
  ) STRICT;
  CREATE INDEX recordings_by_room ON recordings (room_id);
  CREATE INDEX recordings_by_service ON recordings (service_id, is_open);
  CREATE INDEX open_recordings ON recordings (is_open, room_id) WHERE is_open = 1;
  ${counted('recordings')}`,
];
