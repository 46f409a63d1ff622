import type { SqliteStore } from '../sqlite/sqlite-store.js';
import type { RoomRecord, Store } from '../store.js';

/**
 * Copies a single server's store into another, and can be repeated. What is spent stays spent.
 * Unused tokens stay behind: a copy of one could be used twice.
 */
export async function copyStore(source: SqliteStore, target: Store) {
  const services = await source.listServices();
  const owners = await source.listOwners();
  const rooms: RoomRecord[] = (await Promise.all(owners.map((id) => source.listRooms(id)))).flat();
  await target.putAll(services, rooms);

  const recordings = await source.listAllRecordings();
  for (const recording of recordings) {
    if (!(await target.getRecording(recording.info.id))) await target.addRecording(recording);
  }
  for (const nonce of await source.listNonces()) await target.addNonce(nonce);
  return { services, owners, rooms, recordings };
}
