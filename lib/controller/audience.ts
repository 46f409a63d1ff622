import type { Admission } from '../protocol/nuve.js';
import type { RoomEvent } from '../protocol/room-events.js';
import type { ClientApi, StreamInfo } from '../protocol/signalling.js';
import type { NotificationName, Params } from '../rpc/api.js';
import { userOf, type Member } from './member.js';
import { isVisibleTo, summaryOf, type RoomStream } from './stream.js';

/** Those who hear of a room's changes: its members, and the application through its webhooks. */
export class Audience {
  readonly #members = new Set<Member>();
  readonly #room: Omit<RoomEvent, 'type'>;
  readonly #onEvent: (event: RoomEvent) => void;

  constructor(roomId: string, room: Admission['room'], onEvent: (event: RoomEvent) => void) {
    this.#room = { roomId, serviceId: room.serviceId, roomName: room.name };
    this.#onEvent = onEvent;
  }

  get members(): ReadonlySet<Member> {
    return this.#members;
  }

  add(member: Member): void {
    this.#members.add(member);
  }

  delete(member: Member): void {
    this.#members.delete(member);
  }

  onInterrupted({ info }: RoomStream): void {
    for (const { client, recovers } of this.#members) {
      client.notify(recovers ? 'stream-interrupted' : 'stream-removed', { streamId: info.id });
    }
  }

  onRestored({ info }: RoomStream): void {
    for (const { client, recovers } of this.#members) {
      if (recovers) client.notify('stream-restored', { streamId: info.id });
      else client.notify('stream-added', { stream: info });
    }
  }

  /** Tells every member, or with `about` those who know of that stream. */
  tell<Name extends NotificationName<ClientApi>>(
    method: Name,
    params: Params<ClientApi, Name>,
    about?: RoomStream,
  ): void {
    for (const member of this.#members) {
      if (!about || isVisibleTo(about, member)) member.client.notify(method, params);
    }
  }

  report(type: RoomEvent['type'], member?: Member, info?: StreamInfo): void {
    const event: RoomEvent = { type, ...this.#room };
    if (member) event.user = userOf(member);
    if (info) event.stream = summaryOf(info);
    this.#onEvent(event);
  }
}
