import type { Call } from './transport.js';

const at = (method: Call['method'], ...path: string[]): Call => ({ method, path });

/** The REST routes, for both the promise API and Licode's. */
export const calls = {
  createRoom: (name: string, options: object): Call => ({
    ...at('POST', 'rooms'),
    body: { name, options },
  }),
  listRooms: () => at('GET', 'rooms'),
  getRoom: (id: string) => at('GET', 'rooms', id),
  updateRoom: (id: string, name: string, options?: object): Call => ({
    ...at('PUT', 'rooms', id),
    body: { name, options },
  }),
  patchRoom: (id: string, name?: string | null, options?: object): Call => ({
    ...at('PATCH', 'rooms', id),
    body: { name, options },
  }),
  deleteRoom: (id: string) => at('DELETE', 'rooms', id),
  createToken: (roomId: string, username: string, role: string): Call => ({
    ...at('POST', 'rooms', roomId, 'tokens'),
    user: { username, role },
  }),
  listUsers: (roomId: string) => at('GET', 'rooms', roomId, 'users'),
  getUser: (roomId: string, name: string) => at('GET', 'rooms', roomId, 'users', name),
  deleteUser: (roomId: string, name: string) => at('DELETE', 'rooms', roomId, 'users', name),
  listStreams: (roomId: string) => at('GET', 'rooms', roomId, 'streams'),
  startRecording: (roomId: string, streamId: number): Call => ({
    ...at('POST', 'rooms', roomId, 'recordings'),
    body: { streamId },
  }),
  stopRecording: (roomId: string, id: number) =>
    at('POST', 'rooms', roomId, 'recordings', String(id), 'stop'),
  listRecordings: (roomId: string) => at('GET', 'rooms', roomId, 'recordings'),
  getRecording: (roomId: string, id: number) =>
    at('GET', 'rooms', roomId, 'recordings', String(id)),
  createService: (name: string, key: string): Call => ({
    ...at('POST', 'services'),
    body: { name, key },
  }),
  listServices: () => at('GET', 'services'),
  getService: (id: string) => at('GET', 'services', id),
  deleteService: (id: string) => at('DELETE', 'services', id),
};
