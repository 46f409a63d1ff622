import type { Database, Statement } from 'better-sqlite3';
import { ErizoError } from '../../protocol/errors.js';
import type { Service } from '../../protocol/nuve.js';
import { LIMITS, overLimit, type Limits } from '../limits.js';
import {
  recordingExists,
  roomOfAnotherService,
  type Eviction,
  type Nonce,
  type RoomRecord,
  type Store,
  type StoredRecording,
  type StoreOptions,
  type TokenRecord,
} from '../store.js';
import { explain, IN_MEMORY, openDatabase } from './database.js';
import { RecordingTable } from './recording-table.js';
import { NO_SERVICE, roomOf, tokenOf, type RoomRow, type TokenRow } from './rows.js';

type CountedTable = Exclude<keyof Limits, 'services' | 'roomBytes'>;

/** The tables whose rows expire, and their keys. */
const KEY_OF = { tokens: 'id', nonces: 'service_id, value', evictions: 'room_id, username' };
/** More than one, so that the sweep outruns the additions, and few, so that it stalls nothing. */
const SWEPT_AT_ONCE = 100;

export class SqliteStore implements Store {
  readonly #database: Database;
  readonly #statements = new Map<string, Statement>();
  readonly #recordings = new RecordingTable((text) => this.#sql(text));
  readonly #limits: Limits;
  readonly #onFault: StoreOptions['onFault'];

  /** Without a file, it keeps everything in memory. */
  constructor(file = IN_MEMORY, { limits, onFault }: StoreOptions = {}) {
    this.#database = openDatabase(file);
    this.#limits = { ...LIMITS, ...limits };
    this.#onFault = onFault;
  }

  addService(service: Service): Promise<void> {
    return this.#write('FULL', () => {
      this.#putServices([service]);
    });
  }

  getService(id: string): Promise<Service | undefined> {
    const query = 'SELECT id, name, key FROM services WHERE id = ?';
    return this.#attempt(() => this.#sql<Service>(query).get(id));
  }

  listServices(): Promise<Service[]> {
    const query = 'SELECT id, name, key FROM services ORDER BY position';
    return this.#attempt(() => this.#sql<Service>(query).all());
  }

  deleteService(id: string): Promise<RoomRecord[] | undefined> {
    return this.#write('FULL', () => {
      if (this.#sql('DELETE FROM services WHERE id = ?').run(id).changes === 0) return undefined;
      const rooms = this.#roomsOf(id);
      this.#sql('DELETE FROM rooms WHERE service_id = ?').run(id);
      this.#sql('DELETE FROM recordings WHERE service_id = ?').run(id);
      return rooms;
    });
  }

  addRoom(room: RoomRecord): Promise<void> {
    return this.#write('FULL', () => {
      this.#putRoom(room);
    });
  }

  findRoom(serviceId: string | undefined, name: string): Promise<RoomRecord | undefined> {
    return this.#attempt(() => this.#findRoom({ serviceId, name }));
  }

  findOrAddRoom(room: RoomRecord): Promise<RoomRecord> {
    return this.#write('FULL', () => {
      const found = this.#findRoom(room);
      if (!found) this.#putRoom(room);
      return found ?? room;
    });
  }

  listRooms(serviceId: string | undefined): Promise<RoomRecord[]> {
    return this.#attempt(() => this.#roomsOf(serviceId));
  }

  listOwners(): Promise<string[]> {
    const query =
      "SELECT service_id FROM row_counts WHERE table_name = 'rooms' AND service_id != ?";
    return this.#attempt(() => this.#sql<string>(query).pluck().all(NO_SERVICE));
  }

  getRoom(id: string): Promise<RoomRecord | undefined> {
    return this.#attempt(() => this.#getRoom(id));
  }

  updateRoom(id: string, change: (room: RoomRecord) => RoomRecord): Promise<boolean> {
    return this.#write('FULL', () => {
      const room = this.#getRoom(id);
      if (room) this.#putRoom(change(room));
      return room !== undefined;
    });
  }

  deleteRoom(id: string): Promise<boolean> {
    const query = 'DELETE FROM rooms WHERE id = ?';
    return this.#write('FULL', () => this.#sql(query).run(id).changes > 0);
  }

  putAll(services: Service[], rooms: RoomRecord[]): Promise<void> {
    return this.#write('FULL', () => {
      this.#putServices(services);
      for (const room of rooms) this.#putRoom(room);
    });
  }

  addToken({ id, serviceId = NO_SERVICE, grant, uses, expiresAt }: TokenRecord): Promise<void> {
    return this.#write('NORMAL', () => {
      const row = [id, serviceId, grant.roomId, grant.username, grant.role, uses, expiresAt];
      this.#sql('INSERT INTO tokens VALUES (?, ?, ?, ?, ?, ?, ?)').run(row);
      this.#sweep('tokens', serviceId);
    });
  }

  getToken(id: string): Promise<TokenRecord | undefined> {
    return this.#attempt(() => this.#getToken(id));
  }

  useToken(id: string): Promise<TokenRecord | undefined> {
    return this.#write('NORMAL', () => {
      const token = this.#getToken(id);
      if (token?.uses === 1) this.#sql('DELETE FROM tokens WHERE id = ?').run(id);
      else if (token) this.#sql('UPDATE tokens SET uses = uses - 1 WHERE id = ?').run(id);
      return token;
    });
  }

  addNonce({ serviceId, value, expiresAt }: Nonce): Promise<boolean> {
    return this.#write('NORMAL', () => {
      const query = 'INSERT INTO nonces VALUES (?, ?, ?) ON CONFLICT DO NOTHING';
      if (this.#sql(query).run(serviceId, value, expiresAt).changes === 0) return false;
      this.#sweep('nonces', serviceId);
      // Past its time, an earlier use of it may have been swept since the caller looked at the clock.
      return expiresAt > Date.now();
    });
  }

  hasNonce({ serviceId, value }: Nonce): Promise<boolean> {
    const query = 'SELECT 1 FROM nonces WHERE service_id = ? AND value = ?';
    return this.#attempt(() => this.#sql(query).get(serviceId, value) !== undefined);
  }

  putEviction(eviction: Eviction): Promise<void> {
    const { roomId, username, id, serviceId = NO_SERVICE, expiresAt } = eviction;
    return this.#write('FULL', () => {
      this.#sql(
        `INSERT INTO evictions VALUES (?, ?, ?, ?, ?)
        ON CONFLICT DO UPDATE SET id = excluded.id, expires_at = excluded.expires_at`,
      ).run(roomId, username, id, serviceId, expiresAt);
      this.#sweep('evictions', serviceId);
    });
  }

  getEvictionId(roomId: string, username: string): Promise<string | undefined> {
    const query = 'SELECT id FROM evictions WHERE room_id = ? AND username = ? AND expires_at > ?';
    return this.#attempt(() => this.#sql<string>(query).pluck().get(roomId, username, Date.now()));
  }

  addRecording(recording: StoredRecording): Promise<void> {
    const { info, serviceId = NO_SERVICE } = recording;
    return this.#write('FULL', () => {
      if (this.#recordings.get(info.id)) throw recordingExists(info.id);
      this.#recordings.put(recording);
      if (this.#isOverLimit('recordings', serviceId)) {
        this.#recordings.forgetOldestFinished(serviceId);
      }
      this.#requireWithinLimit('recordings', serviceId);
    });
  }

  getRecording(id: number): Promise<StoredRecording | undefined> {
    return this.#attempt(() => this.#recordings.get(id));
  }

  updateRecording(...[id, change]: Parameters<Store['updateRecording']>) {
    return this.#write('NORMAL', () => {
      const old = this.#recordings.get(id);
      const changed = old && change(old);
      if (changed) this.#recordings.put(changed);
      return changed;
    });
  }

  listRecordings(roomId: string, count: number): Promise<StoredRecording[]> {
    return this.#attempt(() => this.#recordings.latestOf(roomId, count));
  }

  listOpenRecordings(roomId?: string): Promise<StoredRecording[]> {
    return this.#attempt(() => this.#recordings.open(roomId));
  }

  listAllRecordings(): Promise<StoredRecording[]> {
    return this.#attempt(() => this.#recordings.all());
  }

  /** Those that have not expired. */
  listNonces(): Promise<Nonce[]> {
    const query = `SELECT service_id AS serviceId, value, expires_at AS expiresAt
      FROM nonces WHERE expires_at > ?`;
    return this.#attempt(() => this.#sql<Nonce>(query).all(Date.now()));
  }

  close(): Promise<void> {
    this.#database.close();
    return Promise.resolve();
  }

  #putServices(services: Service[]): void {
    const put = this.#sql(`INSERT INTO services (id, name, key) VALUES (?, ?, ?)
      ON CONFLICT (id) DO UPDATE SET name = excluded.name, key = excluded.key`);
    for (const { id, name, key } of services) put.run(id, name, key);
    const count = this.#sql<number>('SELECT count(*) FROM services').pluck().get() ?? 0;
    if (count > this.#limits.services) throw overLimit(this.#limits, 'services');
  }

  #putRoom({ id, serviceId = NO_SERVICE, name, isTest = false, ...options }: RoomRecord): void {
    const { changes } = this.#sql(
      `INSERT INTO rooms (id, service_id, name, is_test, options) VALUES (?, ?, ?, ?, ?)
      ON CONFLICT (id) DO UPDATE
        SET name = excluded.name, is_test = excluded.is_test, options = excluded.options
        WHERE service_id = excluded.service_id`,
    ).run(id, serviceId, name, Number(isTest), JSON.stringify(options));
    if (changes === 0) throw roomOfAnotherService(id);
    this.#requireWithinLimit('rooms', serviceId);
    const { roomBytes } = this.#limits;
    const query = 'SELECT 1 FROM room_bytes WHERE service_id = ? AND bytes > ?';
    if (this.#sql(query).get(serviceId, roomBytes) !== undefined) {
      throw overLimit(this.#limits, 'roomBytes');
    }
  }

  #getRoom(id: string): RoomRecord | undefined {
    const row = this.#sql<RoomRow>('SELECT * FROM rooms WHERE id = ?').get(id);
    return row && roomOf(row);
  }

  #findRoom({ serviceId = NO_SERVICE, name, isTest }: Omit<RoomRecord, 'id'>) {
    const oldest = (condition: string) =>
      this.#sql<RoomRow>(
        `SELECT * FROM rooms WHERE service_id = ? AND ${condition} ORDER BY position LIMIT 1`,
      );
    const row = isTest
      ? oldest('is_test = 1').get(serviceId)
      : oldest('is_test = 0 AND name = ?').get(serviceId, name);
    return row && roomOf(row);
  }

  #roomsOf(serviceId = NO_SERVICE): RoomRecord[] {
    const query = 'SELECT * FROM rooms WHERE service_id = ? ORDER BY position';
    return this.#sql<RoomRow>(query).all(serviceId).map(roomOf);
  }

  #getToken(id: string): TokenRecord | undefined {
    const query = 'SELECT * FROM tokens WHERE id = ? AND expires_at > ?';
    const row = this.#sql<TokenRow>(query).get(id, Date.now());
    return row && tokenOf(row);
  }

  /** Makes way for the row just added, or throws. */
  #sweep(table: keyof typeof KEY_OF, serviceId: string): void {
    const key = KEY_OF[table];
    const sweep = this.#sql(`DELETE FROM ${table} WHERE (${key}) IN
      (SELECT ${key} FROM ${table} WHERE expires_at <= ? LIMIT ${String(SWEPT_AT_ONCE)})`);
    let swept;
    do swept = sweep.run(Date.now()).changes;
    while (swept > 0 && this.#isOverLimit(table, serviceId));
    this.#requireWithinLimit(table, serviceId);
  }

  #isOverLimit(table: CountedTable, serviceId: string): boolean {
    const query = 'SELECT count FROM row_counts WHERE table_name = ? AND service_id = ?';
    return (this.#sql<number>(query).pluck().get(table, serviceId) ?? 0) > this.#limits[table];
  }

  #requireWithinLimit(table: CountedTable, serviceId: string): void {
    if (this.#isOverLimit(table, serviceId)) throw overLimit(this.#limits, table);
  }

  #sql<Row = unknown>(text: string): Statement<unknown[], Row> {
    const statement = this.#statements.get(text) ?? this.#database.prepare(text);
    this.#statements.set(text, statement);
    return statement as Statement<unknown[], Row>;
  }

  /**
   * Either kind of transaction outlives the process. FULL also waits for the disk, to outlive a
   * power cut; what every join writes cannot, since all signalling would wait with it.
   */
  #write<Result>(synchronous: 'FULL' | 'NORMAL', work: () => Result): Promise<Result> {
    return this.#attempt(() => {
      this.#database.exec(`PRAGMA synchronous = ${synchronous}`);
      return this.#database.transaction(work).immediate();
    });
  }

  #attempt<Result>(work: () => Result): Promise<Result> {
    return new Promise((resolve) => {
      if (!this.#database.open) throw new ErizoError('unavailable', 'The server is stopping');
      try {
        resolve(work());
      } catch (error) {
        // Clients see the message, so it has no path.
        const explained = explain(error, "The server's database");
        if (explained !== error) this.#onFault?.(explained);
        throw explained;
      }
    });
  }
}
