/** `/rooms`, with their tokens and users. The replies and error texts are Licode's. */
import * as v from 'valibot';
import { User } from '../../protocol/controller.js';
import { ErizoError } from '../../protocol/errors.js';
import { Name, type RoomInfo } from '../../protocol/nuve.js';
import { check } from '../../protocol/schema.js';
import { httpError, type Call, type Operation, type OperationGroup } from './operation.js';
import { RECORDINGS } from './recording-operations.js';
import { NO_ROOM, roomOf, unreachable } from './room-access.js';
import { NewRoom, RoomPatch, RoomReply, RoomUpdate, TokenRequest } from './schemas.js';

const INVALID_ROOM = 'Invalid room';
const UPDATED = 'Room Updated';
const DELETED = 'Room deleted';
const EVICTED = 'Success';
const NO_USER_GIVEN = 'Name and role?';
const NO_USER = 'User does not exist';

const HasName = v.object({ name: v.union([v.pipe(v.string(), v.minLength(1)), v.number()]) });
const HasUser = v.object({ username: v.string(), role: v.string() });

export const presentRoom = ({ id, ...rest }: RoomInfo) => ({ _id: id, ...rest });

function requireName(body: unknown): void {
  if (!v.is(HasName, body)) throw new ErizoError('bad-request', INVALID_ROOM);
}

async function usersOf(call: Call): Promise<User[]> {
  const { roomId } = await roomOf(call);
  return (await call.controller.request('list-users', { roomId }).catch(unreachable)).users;
}

const ROOMS: Operation[] = [
  {
    id: 'createRoom',
    method: 'POST',
    path: '',
    summary: 'Create a room, or with getOrCreate or test find it',
    body: { schema: NewRoom },
    reply: RoomReply,
    errors: { 400: INVALID_ROOM },
    async run({ body, caller: { serviceId }, nuve }) {
      requireName(body);
      const { name, options } = check(NewRoom, body, INVALID_ROOM);
      const { roomId } = await nuve.request('create-room', { ...options, name, serviceId });
      return presentRoom(await nuve.request('get-room', { roomId, serviceId }));
    },
  },
  {
    id: 'getRooms',
    method: 'GET',
    path: '',
    summary: "List the service's rooms, oldest first",
    reply: v.array(RoomReply),
    async run({ caller: { serviceId }, nuve }) {
      return (await nuve.request('list-rooms', { serviceId })).rooms.map(presentRoom);
    },
  },
  {
    id: 'getRoom',
    method: 'GET',
    path: '/:roomId',
    summary: 'Read a room',
    reply: RoomReply,
    errors: { 404: NO_ROOM },
    run: async (call) => presentRoom((await roomOf(call)).info),
  },
  {
    id: 'updateRoom',
    method: 'PUT',
    path: '/:roomId',
    summary: "Replace a room's name and the options given",
    body: { schema: RoomUpdate },
    reply: UPDATED,
    errors: { 400: INVALID_ROOM, 404: NO_ROOM },
    async run(call) {
      const { owned } = await roomOf(call);
      requireName(call.body);
      const { name, options } = check(RoomUpdate, call.body, INVALID_ROOM);
      await call.nuve.request('update-room', { ...options, name, ...owned });
      return UPDATED;
    },
  },
  {
    id: 'patchRoom',
    method: 'PATCH',
    path: '/:roomId',
    summary: 'Change a room, merging the keys of its data',
    body: { schema: RoomPatch, isOptional: true },
    reply: UPDATED,
    errors: { 400: INVALID_ROOM, 404: NO_ROOM },
    async run(call) {
      const { owned } = await roomOf(call);
      const { name, options } = check(RoomPatch, call.body ?? {}, INVALID_ROOM);
      await call.nuve.request('update-room', { ...options, name, ...owned, mergesData: true });
      return UPDATED;
    },
  },
  {
    id: 'deleteRoom',
    method: 'DELETE',
    path: '/:roomId',
    summary: 'Delete a room and evict its users',
    reply: DELETED,
    errors: { 404: NO_ROOM },
    async run(call) {
      await call.nuve.request('delete-room', (await roomOf(call)).owned);
      return DELETED;
    },
  },
  {
    id: 'createToken',
    method: 'POST',
    path: '/:roomId/tokens',
    summary: 'Make a token for the user in the body (Basic) or in the header (MAuth)',
    body: { schema: TokenRequest, isOptional: true },
    reply: 'eyJ0b2tlbklkIjoi...',
    errors: { 400: 'Invalid token request', 401: NO_USER_GIVEN, 404: NO_ROOM },
    async run(call) {
      const { caller, body, nuve, tokenAddress } = call;
      const { owned } = await roomOf(call);
      // MAuth does not sign the body, so with it only the header counts.
      const user = caller.scheme === 'mauth' ? caller.user : body;
      if (!v.is(HasUser, user)) throw httpError(401, NO_USER_GIVEN);
      const grant = { ...check(TokenRequest, user, 'Invalid token request'), ...owned };
      return (await nuve.request('create-token', { ...grant, ...tokenAddress() })).token;
    },
  },
];

const USERS: Operation[] = [
  {
    id: 'getUsers',
    method: 'GET',
    path: '/:roomId/users',
    summary: "List a room's users, one for each client",
    reply: v.array(User),
    errors: { 404: NO_ROOM },
    run: usersOf,
  },
  {
    id: 'getUser',
    method: 'GET',
    path: '/:roomId/users/:name',
    summary: 'Read the first user of this name',
    reply: User,
    errors: { 404: NO_USER },
    async run(call) {
      const user = (await usersOf(call)).find(({ name }) => name === call.params.name);
      if (!user) throw new ErizoError('not-found', NO_USER);
      return user;
    },
  },
  {
    id: 'deleteUser',
    method: 'DELETE',
    path: '/:roomId/users/:name',
    summary: 'Evict every user of this name',
    reply: EVICTED,
    errors: { 404: NO_USER },
    async run(call) {
      const { owned } = await roomOf(call);
      const { name } = call.params;
      const { count } = v.is(Name, name)
        ? await call.nuve.request('evict-user', { ...owned, name }).catch(unreachable)
        : { count: 0 };
      if (count === 0) throw new ErizoError('not-found', NO_USER);
      return EVICTED;
    },
  },
];

export const ROOM_OPERATIONS: OperationGroup = {
  prefix: '/rooms',
  isForSuperservice: false,
  operations: [...ROOMS, ...USERS, ...RECORDINGS],
};
