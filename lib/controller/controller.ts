import type { IceServerSetting } from '../config/ice-servers.js';
import { codecsOf, MEDIA_CONFIGURATIONS, type MediaConfigurations } from '../config/media.js';
import type { Roles } from '../config/roles.js';
import type { Logger } from '../logging/logger.js';
import type { AgentEventsApi } from '../protocol/agent.js';
import type { NuveApi, RoomOptions } from '../protocol/nuve.js';
import type { ClientApi, StreamInfo } from '../protocol/signalling.js';
import type { Handlers, Remote } from '../rpc/api.js';
import type { MediaPlane } from '../rpc/media-plane.js';
import { iceServersFor } from './ice-servers.js';
import { Participant } from './participant.js';
import { Placer, type PlacementSettings } from './placement.js';
import { Room } from './room.js';
import { Session, type Channel } from './session.js';
import type { VideoLimits } from './video-limits.js';

export interface ControllerOptions {
  nuve: Remote<NuveApi>;
  media: MediaPlane;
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
  readonly #options: ControllerOptions;
  readonly #placer: Placer;
  readonly #rooms = new Map<string, Room>();
  readonly #participants = new Map<string, Participant>();

  readonly handlers: Handlers<AgentEventsApi> = {
    'stream-ended': ({ clientId, streamId }) => {
      this.#participants.get(clientId)?.room.remove(streamId);
    },
    'media-failed': ({ clientId, ...params }) => {
      this.#participants.get(clientId)?.client.notify('media-failed', params);
    },
    'connection-closed': ({ clientId, connectionId, error }) => {
      this.#participants.get(clientId)?.onConnectionClosed(connectionId, error);
    },
    candidate: ({ clientId, ...params }) => {
      this.#participants.get(clientId)?.client.notify('candidate', params);
    },
    'layers-wanted': ({ clientId, ...params }) => {
      this.#participants.get(clientId)?.client.notify('layers-wanted', params);
    },
    'subscription-state': ({ clientId, ...params }) => {
      this.#participants.get(clientId)?.client.notify('subscription-state', params);
    },
    'audio-level': ({ clientId, streamId, level }) => {
      this.#participants.get(clientId)?.room.onAudioLevel(streamId, level);
    },
    'connection-quality': ({ clientId, connectionId, level }) => {
      this.#participants.get(clientId)?.onConnectionQuality(connectionId, level);
    },
    'erizo-exited': ({ erizoId }) => {
      for (const participant of this.#participants.values()) participant.onErizoExited(erizoId);
      for (const room of this.#rooms.values()) room.removeAll((s) => s.erizoId === erizoId);
    },
  };

  constructor(options: ControllerOptions) {
    this.#options = options;
    this.#placer = new Placer(options.media.agent, options.placement, options.log);
  }

  /** The caller feeds the session with messages, and closes it when the channel ends. */
  accept(channel: Channel): Session {
    return new Session({
      channel,
      admit: (token, id, client) => this.#admit(token, id, client, channel.address),
      dismiss: (participant) => this.#dismiss(participant),
      iceServersFor: (id) => iceServersFor(this.#options.iceServers, id),
      log: this.#options.log,
    });
  }

  /** The streams that a join with this token would find, oldest first. The token is not spent. */
  async preview(token: string): Promise<StreamInfo[]> {
    const { roomId } = await this.#options.nuve.request('check-token', { token });
    return this.#rooms.get(roomId)?.announcedStreams ?? [];
  }

  isOccupied(roomId: string): boolean {
    return this.#rooms.has(roomId);
  }

  async #admit(
    token: string,
    id: string,
    client: Remote<ClientApi>,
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
    const participant = new Participant({
      id,
      address,
      username,
      role,
      room,
      codecs: codecsOf(
        room.options.mediaConfiguration ?? mediaConfiguration,
        this.#options.mediaConfigurations,
      ),
      client,
      roles,
      videoLimits,
      media,
      placer,
      log,
    });
    this.#rooms.set(roomId, room);
    this.#participants.set(id, participant);
    room.members.set(id, client);
    log.info({ role }, 'Client joined');
    return participant;
  }

  #openRoom(roomId: string, options: RoomOptions): Room {
    const { mediaConfiguration = 'default' } = options;
    if (
      !Object.hasOwn(this.#options.mediaConfigurations ?? MEDIA_CONFIGURATIONS, mediaConfiguration)
    ) {
      this.#options.log.warn(
        { roomId, mediaConfiguration },
        'Unknown mediaConfiguration; using the default',
      );
    }
    return new Room(roomId, options, ({ erizoId }) => {
      this.#placer.release(roomId, erizoId);
    });
  }

  async #dismiss(participant: Participant): Promise<void> {
    const { id, room } = participant;
    await participant.release();
    this.#participants.delete(id);
    room.members.delete(id);
    if (room.members.size === 0) this.#rooms.delete(room.id);
    this.#options.log.info({ clientId: id, roomId: room.id }, 'Client left');
  }
}
