import type { Statement } from 'better-sqlite3';
import type { StoredRecording } from '../store.js';
import { NO_SERVICE } from './rows.js';

type Sql = <Row = unknown>(text: string) => Statement<unknown[], Row>;

/** The queries of `recordings`. The caller supplies the transaction. */
export class RecordingTable {
  readonly #sql: Sql;

  constructor(sql: Sql) {
    this.#sql = sql;
  }

  put(recording: StoredRecording): void {
    const { info, serviceId = NO_SERVICE, roomId } = recording;
    const isOpen = Number(info.state !== 'finished');
    this.#sql(
      `INSERT INTO recordings (id, service_id, room_id, is_open, record) VALUES (?, ?, ?, ?, ?)
      ON CONFLICT (id) DO UPDATE SET is_open = excluded.is_open, record = excluded.record`,
    ).run(info.id, serviceId, roomId, isOpen, JSON.stringify(recording));
  }

  get(id: number): StoredRecording | undefined {
    return this.#select('id = ?', id)[0];
  }

  all(): StoredRecording[] {
    return this.#select('true ORDER BY position');
  }

  latestOf(roomId: string, count: number): StoredRecording[] {
    return this.#select('room_id = ? ORDER BY position DESC LIMIT ?', roomId, count).reverse();
  }

  open(roomId: string | undefined): StoredRecording[] {
    // With ORDER BY position, SQLite would read the finished ones too.
    return roomId === undefined
      ? this.#select('is_open = 1')
      : this.#select('is_open = 1 AND room_id = ?', roomId);
  }

  forgetOldestFinished(serviceId: string): void {
    this.#sql(
      `DELETE FROM recordings WHERE position =
        (SELECT min(position) FROM recordings WHERE service_id = ? AND is_open = 0)`,
    ).run(serviceId);
  }

  #select(condition: string, ...values: unknown[]): StoredRecording[] {
    return this.#sql<string>(`SELECT record FROM recordings WHERE ${condition}`)
      .pluck()
      .all(...values)
      .map((json) => JSON.parse(json) as StoredRecording);
  }
}
