/** Licode's `N.API`, with its order of arguments and its unparsed replies. */
import { calls } from './calls.js';
import { checkOptions, NuveError, parseReply, send, type Call } from './transport.js';
import type { RoomSettings } from './types.js';

interface Params {
  service?: string;
  key?: string;
  url?: string;
}
type Options = Omit<RoomSettings, 'name'> & { getOrCreate?: boolean; test?: boolean };
type RestRoom = RoomSettings & { _id: string };
type Ok<Reply = string> = (reply: Reply) => void;
type Err = (message: string, status: number) => void;

/** The only accents that Licode drops. Applications find their users by the result. */
const ACCENTED = /[àáâãäåçèéêëìíîïñòóôõöùúûűüýÿ]/g;

function fold(username: string): string {
  return username
    .toLowerCase()
    .replace(ACCENTED, (letter) => letter.normalize('NFD').charAt(0))
    .replaceAll('æ', 'ae')
    .replaceAll('œ', 'oe');
}

async function request(call: Call, { service, key, url }: Params = API.params): Promise<string> {
  const options = { serviceId: service, key, url };
  checkOptions(options);
  // Licode joins whatever it is given into the path, numbers included.
  return send(options, { ...call, path: call.path.map(String) });
}

/** What `ok` throws is the application's own fault, and does not reach `err`. */
function report<Reply>(reply: Promise<Reply>, ok?: Ok<Reply>, err?: Err): void {
  void reply.then(ok, (error: unknown) => {
    const { status, text } = error instanceof NuveError ? error : new NuveError(0, String(error));
    err?.(`${String(status)} Error${text}`, status);
  });
}

/** Each function's last argument, `{service, key, url}`, takes the place of what `init` set. */
export const API = {
  params: {} as Params,

  init(service: string, key: string, url: string): void {
    Object.assign(API.params, { service, key, url });
  },

  createRoom(name: string, ok?: Ok<RestRoom>, err?: Err, options?: Options, params?: Params): void {
    const reply = request(calls.createRoom(name, options ?? {}), params);
    report(reply.then(parseReply) as Promise<RestRoom>, ok, err);
  },

  getRooms(ok?: Ok, err?: Err, params?: Params): void {
    report(request(calls.listRooms(), params), ok, err);
  },

  getRoom(id: string, ok?: Ok, err?: Err, params?: Params): void {
    report(request(calls.getRoom(id), params), ok, err);
  },

  updateRoom(
    id: string,
    name: string,
    ok?: Ok,
    err?: Err,
    options?: Options,
    params?: Params,
  ): void {
    report(request(calls.updateRoom(id, name, options), params), ok, err);
  },

  patchRoom(
    id: string,
    name?: string | null,
    ok?: Ok,
    err?: Err,
    options?: Options,
    params?: Params,
  ): void {
    report(request(calls.patchRoom(id, name, options), params), ok, err);
  },

  deleteRoom(id: string, ok?: Ok, err?: Err, params?: Params): void {
    report(request(calls.deleteRoom(id), params), ok, err);
  },

  /** Lowercases the name and drops common accents. `getUser` and `deleteUser` do not. */
  createToken(
    roomId: string,
    username: string,
    role: string,
    ok?: Ok,
    err?: Err,
    params?: Params,
  ): void {
    // A missing name is the server's to refuse.
    report(request(calls.createToken(roomId, username && fold(username), role), params), ok, err);
  },

  getUsers(roomId: string, ok?: Ok, err?: Err, params?: Params): void {
    report(request(calls.listUsers(roomId), params), ok, err);
  },

  getUser(roomId: string, name: string, ok?: Ok, err?: Err, params?: Params): void {
    report(request(calls.getUser(roomId, name), params), ok, err);
  },

  deleteUser(roomId: string, name: string, ok?: Ok, err?: Err, params?: Params): void {
    report(request(calls.deleteUser(roomId, name), params), ok, err);
  },

  createService(name: string, key: string, ok?: Ok, err?: Err, params?: Params): void {
    report(request(calls.createService(name, key), params), ok, err);
  },

  getServices(ok?: Ok, err?: Err, params?: Params): void {
    report(request(calls.listServices(), params), ok, err);
  },

  getService(id: string, ok?: Ok, err?: Err, params?: Params): void {
    report(request(calls.getService(id), params), ok, err);
  },

  deleteService(id: string, ok?: Ok, err?: Err, params?: Params): void {
    report(request(calls.deleteService(id), params), ok, err);
  },
};
