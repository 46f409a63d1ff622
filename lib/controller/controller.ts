import type { IceServerSetting } from '../config/ice-servers.js';
import { codecsOf, MEDIA_CONFIGURATIONS, type MediaConfigurations } from '../config/media.js';
import type { Roles } from '../config/roles.js';
import type { Logger } from '../logging/logger.js';
import type { AgentEventsApi } from '../protocol/agent.js';
import type { RoomAdminApi } from '../protocol/controller.js';
import type { Admission, NuveApi } from '../protocol/nuve.js';
import type { RoomEventsApi } from '../protocol/room-events.js';
import type { StreamInfo } from '../protocol/signalling.js';
import type { Handlers, Remote } from '../rpc/api.js';
import type { MediaPlane } from '../rpc/media-plane.js';
import { iceServersFor } from './ice-servers.js';
import { Participant } from './participant.js';
import { Placer, type PlacementSettings } from './placement.js';
import { Room } from './room.js';
import { Roster } from './roster.js';
import { Session, type Applicant, type Channel } from './session.js';
import type { VideoLimits } from './video-limits.js';

export interface ControllerOptions {
  nuve: Remote<NuveApi>;
  media: MediaPlane;
  /** Told of users and streams coming and going. */
  events?: Pick<Remote<RoomEventsApi>, 'notify'>;
  roles: Roles;
  /** The built-in ones if unset. */
  mediaConfigurations?: MediaConfigurations;
  videoLimits: VideoLimits;
  placement: PlacementSettings;
  iceServers: IceServerSetting[];
  log: Logger;
}

/** Knows who is in each room. A room is held here only while it has clients. */
export class Controller {
  /** What Nuve calls. */
  readonly admin: Handlers<RoomAdminApi>;
  readonly #options: ControllerOptions;
  readonly #placer: Placer;
  readonly #rooms = new Map<string, Room>();
  readonly #roster: Roster;

  readonly handlers: Handlers<AgentEventsApi> = {
    'stream-ended': ({ clientId, streamId }) => {
      this.#roster.get(clientId)?.room.remove(streamId);
    },
    'media-failed': ({ clientId, ...params }) => {
      this.#roster.get(clientId)?.onMediaFailed(params);
    },
    'connection-closed': ({ clientId, connectionId, error }) => {
      this.#roster.get(clientId)?.onConnectionClosed(connectionId, error);
    },
    candidate: ({ clientId, ...params }) => {
      this.#roster.get(clientId)?.member.client.notify('candidate', params);
    },
    'layers-wanted': ({ clientId, ...params }) => {
      this.#roster.get(clientId)?.member.client.notify('layers-wanted', params);
    },
    'subscription-state': ({ clientId, ...params }) => {
      this.#roster.get(clientId)?.member.client.notify('subscription-state', params);
    },
    'bandwidth-alert': ({ clientId, ...params }) => {
      this.#roster.get(clientId)?.member.client.notify('bandwidth-alert', params);
    },
    'audio-level': ({ clientId, streamId, level }) => {
      this.#roster.get(clientId)?.room.onAudioLevel(streamId, level);
    },
    'connection-quality': ({ clientId, connectionId, level }) => {
      this.#roster.get(clientId)?.connections.onQuality(connectionId, level);
    },
    'erizo-exited': ({ erizoId }) => {
      for (const { connections } of this.#roster.all) connections.onErizoExited(erizoId);
      for (const room of this.#rooms.values()) room.removeAll((s) => s.route?.erizoId === erizoId);
    },
  };

  constructor(options: ControllerOptions) {
    this.#options = options;
    this.#placer = new Placer(options.media.agent, options.placement, options.log);
    this.#roster = new Roster(options.roles, (roomId) => this.#rooms.get(roomId)?.members ?? []);
    this.admin = this.#roster.handlers;
  }

  /** The caller feeds the session with messages, and closes it when the channel ends. */
  accept(channel: Channel): Session {
    return new Session({
      channel,
      admit: (token, applicant) =>
        this.#roster.duringJoin(this.#admit(token, applicant, channel.address)),
      dismiss: (participant) => this.#dismiss(participant),
      iceServersFor: (id) => iceServersFor(this.#options.iceServers, id),
      log: this.#options.log,
    });
  }

  /** What a join with this token would find, the oldest stream first. The token is not spent. */
  async preview(token: string): Promise<{ p2p: boolean; streams: StreamInfo[] }> {
    const { roomId, room } = await this.#options.nuve.request('check-token', { token });
    return { p2p: room.p2p ?? false, streams: this.#rooms.get(roomId)?.announcedStreams ?? [] };
  }

  isOccupied(roomId: string): boolean {
    return this.#rooms.has(roomId);
  }

  async #admit(
    token: string,
    { id, client, evict }: Applicant,
    address: string | undefined,
  ): Promise<Participant> {
    const { nuve, media, roles, videoLimits } = this.#options;
    const {
      roomId,
      username,
      role,
      room: roomOptions,
      mediaConfiguration,
    } = await nuve.request('redeem-token', { token });
    const room = this.#rooms.get(roomId) ?? this.#openRoom(roomId, roomOptions);
    const log = this.#options.log.child({ clientId: id, roomId });
    const placer = this.#placer;
    const member = { id, username, role, client };
    const participant = new Participant({
      member,
      address,
      room,
      codecs: codecsOf(
        room.options.mediaConfiguration ?? mediaConfiguration,
        this.#options.mediaConfigurations,
      ),
      roles,
      videoLimits,
      media,
      placer,
      log,
    });
    this.#rooms.set(roomId, room);
    this.#roster.add(participant, evict);
    room.enter(member);
    log.info({ role }, 'Client joined');
    return participant;
  }

  #openRoom(roomId: string, options: Admission['room']): Room {
    const { mediaConfiguration = 'default' } = options;
    if (
      !Object.hasOwn(this.#options.mediaConfigurations ?? MEDIA_CONFIGURATIONS, mediaConfiguration)
    ) {
      this.#options.log.warn(
        { roomId, mediaConfiguration },
        'Unknown mediaConfiguration; using the default',
      );
    }
    return new Room(roomId, options, {
      onRouteEnded: ({ erizoId }) => {
        this.#placer.release(roomId, erizoId);
      },
      onEvent: (event) => this.#options.events?.notify('room-event', event),
    });
  }

  async #dismiss(participant: Participant): Promise<void> {
    const { member, room } = participant;
    await participant.release();
    this.#roster.delete(member.id);
    room.leave(member);
    if (room.members.size === 0) this.#rooms.delete(room.id);
    this.#options.log.info({ clientId: member.id, roomId: room.id }, 'Client left');
  }
}
