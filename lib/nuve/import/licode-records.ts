/** Turns the documents of Licode's `services` and `rooms` collections into the store's records. */
import * as v from 'valibot';
import { messageOf } from '../../protocol/errors.js';
import { Service } from '../../protocol/nuve.js';
import { check } from '../../protocol/schema.js';
import { NewRoom, RoomSettings } from '../rest/schemas.js';
import type { RoomRecord } from '../store.js';
import { looksLikeId } from '../token.js';
import { badRecord, type ExportedRecord } from './mongoexport.js';

const ObjectId = v.pipe(v.string(), v.check(looksLikeId, 'Expected 24 hex digits'));
const LicodeRoom = v.object({ _id: ObjectId, name: NewRoom.entries.name, ...RoomSettings.entries });
type LicodeRoom = v.InferOutput<typeof LicodeRoom>;

const LicodeService = v.object({
  _id: ObjectId,
  name: NewRoom.entries.name,
  key: Service.entries.key,
  rooms: v.nullish(v.array(LicodeRoom), []),
  testRoom: v.nullish(v.object({ _id: ObjectId })),
});

export interface LicodeRecords {
  services: Service[];
  rooms: RoomRecord[];
  /** Rooms that no service lists, which Licode could not reach either. */
  orphans: number;
}

const isService = ({ value }: ExportedRecord) =>
  ['key', 'rooms'].some((field) => Object.hasOwn(value as object, field));

function read<Schema extends v.GenericSchema>(schema: Schema, record: ExportedRecord, as: string) {
  try {
    return check(schema, record.value, `Invalid ${as}`);
  } catch (error) {
    throw badRecord(record.place, messageOf(error));
  }
}

/** Only a service's own list says whose a room is, and that copy is the one that Licode served. */
export function readLicodeRecords(records: ExportedRecord[]): LicodeRecords {
  const collection = new Map<string, LicodeRoom>();
  for (const record of records.filter((each) => !isService(each))) {
    const room = read(LicodeRoom, record, 'room');
    collection.set(room._id, room);
  }

  const services = new Map<string, Service>();
  const rooms = new Map<string, RoomRecord>();
  for (const record of records.filter(isService)) {
    const { _id: serviceId, name, key, ...service } = read(LicodeService, record, 'service');
    if (services.has(serviceId)) throw badRecord(record.place, `Service ${serviceId} comes twice`);
    services.set(serviceId, { id: serviceId, name, key });
    for (const listed of service.rooms) {
      const { _id: id, ...details } = { ...collection.get(listed._id), ...listed };
      if ((rooms.get(id)?.serviceId ?? serviceId) !== serviceId) {
        throw badRecord(record.place, `Room ${id} is also in another service`);
      }
      rooms.set(id, { id, ...details, serviceId, isTest: id === service.testRoom?._id });
    }
  }
  return {
    services: [...services.values()],
    rooms: [...rooms.values()],
    orphans: [...collection.keys()].filter((id) => !rooms.has(id)).length,
  };
}
