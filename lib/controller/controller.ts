import type { IceServerSetting } from '../config/ice-servers.js';
import { codecsOf, MEDIA_CONFIGURATIONS, type MediaConfigurations } from '../config/media.js';
import type { Roles } from '../config/roles.js';
import type { Logger } from '../logging/logger.js';
import type { AgentEventsApi } from '../protocol/agent.js';
import type { RoomAdminApi } from '../protocol/controller.js';
import { ErizoError, type ErrorInfo } from '../protocol/errors.js';
import type { CensusApi, MonitorEventsApi } from '../protocol/monitor.js';
import type { Admission, NuveApi } from '../protocol/nuve.js';
import type { RecordingRecord } from '../protocol/recording-record.js';
import type { RoomEventsApi } from '../protocol/room-events.js';
import type { StreamInfo } from '../protocol/signalling.js';
import type { Handlers, Remote } from '../rpc/api.js';
import type { Bus } from '../rpc/bus/bus.js';
import type { MediaPlane } from '../rpc/media-plane.js';
import { censusOf } from './census.js';
import type { Mirror } from './cluster/mirror.js';
import { openMirror, serveMirrors, type MirrorsOptions } from './cluster/mirrors.js';
import { Residents, type Past } from './cluster/residents.js';
import { Drain } from './drain.js';
import { Entrance, type Admitted } from './entrance.js';
import { iceServersFor } from './ice-servers.js';
import { mediaEventHandlers } from './media-events.js';
import type { Member } from './member.js';
import { Participant } from './participant.js';
import { PassKeeper } from './pass-keeper.js';
import { Placer, type PlacementSettings } from './placement.js';
import { Recordings } from './recordings.js';
import { roomAdminOf } from './room-admin.js';
import { Room } from './room.js';
import { Roster } from './roster.js';
import { Session, type Applicant, type Channel } from './session.js';
import type { VideoLimits } from './video-limits.js';

export interface ControllerOptions {
  nuve: Remote<NuveApi>;
  media: MediaPlane;
  /** In a cluster. */
  bus?: Bus;
  /** Told of users and streams coming and going. */
  events?: Pick<Remote<RoomEventsApi>, 'notify'>;
  monitor?: Pick<Remote<MonitorEventsApi>, 'notify'>;
  /** No limit if unset. */
  maxClientsPerRoom?: number;
  roles: Roles;
  /** The built-in ones if unset. */
  mediaConfigurations?: MediaConfigurations;
  videoLimits: VideoLimits;
  placement: PlacementSettings;
  iceServers: IceServerSetting[];
  log: Logger;
}

interface Arrival {
  applicant: Applicant;
  address: string | undefined;
}

/** Knows who is in each room. A room is held here only while it has clients here. */
export class Controller {
  /** What Nuve calls. */
  readonly admin: Handlers<RoomAdminApi>;
  /** What the agent calls. */
  readonly handlers: Handlers<AgentEventsApi>;
  /** What the monitor calls. */
  readonly census: Handlers<CensusApi>;
  readonly #options: ControllerOptions;
  readonly #placer: Placer;
  readonly #drain: Drain | undefined;
  readonly #rooms = new Map<string, Room>();
  readonly #roster: Roster;
  readonly #entrance: Entrance;
  readonly #recordings: Recordings;
  readonly #cluster: (MirrorsOptions & { residents: Residents }) | undefined;
  /** The ids of clients whose rejoin waits for their last session to end. */
  readonly #rejoining = new Set<string>();

  constructor(options: ControllerOptions) {
    const { nuve, media, bus, roles, maxClientsPerRoom = Infinity } = options;
    this.#options = options;
    this.#placer = new Placer(media, options.placement, options.log, options.bus);
    this.#drain = options.bus && new Drain(options.bus, this.#placer.homes);
    this.#roster = new Roster((roomId) => this.#rooms.get(roomId)?.members ?? []);
    this.#entrance = new Entrance({
      nuve,
      media,
      drain: this.#drain,
      rooms: this.#rooms,
      clientCount: () => this.#roster.size,
      look: (admission) => this.#mirrorOf(admission)?.look(),
      maxClientsPerRoom,
    });
    this.#recordings = new Recordings({
      nuve,
      media,
      onEvent: (event) => options.events?.notify('room-event', event),
      onFailed: (record, error) => {
        this.#onRecordingFailed(record, error);
      },
      log: options.log,
    });
    const rooms = this.#rooms;
    const recordings = this.#recordings;
    const own = { roles, roster: this.#roster, rooms, recordings };
    this.#cluster = bus && {
      bus,
      media,
      rooms,
      recordings,
      residents: new Residents({ ...own, bus }),
    };
    this.admin = this.#cluster?.residents.admin ?? roomAdminOf(own);
    this.handlers = mediaEventHandlers(this.#roster, rooms, recordings, this.#placer.homes);
    this.census = censusOf(this.#rooms, this.#recordings);
  }

  get clientCount(): number {
    return this.#roster.size;
  }

  start(): void {
    if (this.#cluster) serveMirrors(this.#cluster);
    this.#cluster?.residents.serve();
    this.#recordings.watch(this.#options.bus);
    this.#drain?.start();
  }

  /** Admits nobody more, and resolves when its clients have moved to other nodes, or cannot. */
  async drain(): Promise<void> {
    await this.#drain?.run();
  }

  /** Call it before the sessions end, or their recordings will not go on after a restart. */
  close(): Promise<void> {
    this.#drain?.close();
    for (const { mirror } of this.#rooms.values()) mirror?.stop();
    return this.#recordings.close();
  }

  /** The caller feeds the session with messages, and closes it when the channel ends. */
  accept(channel: Channel): Session {
    return new Session({
      channel,
      admit: (entry, applicant) => {
        const arrival = { applicant, address: channel.address };
        return this.#roster.duringJoin(
          'ticket' in entry ? this.#rejoin(entry, arrival) : this.#join(entry, arrival),
        );
      },
      dismiss: (participant) => this.#dismiss(participant),
      monitor: this.#options.monitor,
      log: this.#options.log,
    });
  }

  /** What a join with this token would find, the oldest stream first. The token is not spent. */
  async preview(token: string): Promise<{ p2p: boolean; streams: StreamInfo[] }> {
    const { roomId, room } = await this.#options.nuve.request('check-token', { token });
    await this.#mirrorOf({ roomId, room })?.look();
    const streams = this.#rooms.get(roomId)?.streamsVisibleTo({ recovers: false }) ?? [];
    return { p2p: room.p2p ?? false, streams };
  }

  isOccupied(roomId: string): boolean {
    return (this.#rooms.get(roomId)?.size ?? 0) > 0;
  }

  async #join({ token, recover = false }: { token: string; recover?: boolean }, arrival: Arrival) {
    const admitted = await this.#entrance.redeemToken(token, recover);
    return this.#holdingRoom(admitted, () => this.#seat(admitted, arrival, 'stranger'));
  }

  async #rejoin(
    { ticket, moving = false }: { ticket: string; moving?: boolean },
    arrival: Arrival,
  ): Promise<Participant> {
    const admitted = await this.#entrance.redeemTicket(ticket, arrival.applicant);
    const { clientId } = admitted;
    if (this.#rejoining.has(clientId)) {
      throw new ErizoError('unavailable', 'Another rejoin of this client is under way');
    }
    this.#rejoining.add(clientId);
    try {
      const participant = await this.#holdingRoom(admitted, async () =>
        this.#seat(admitted, arrival, await this.#takeOver(clientId, moving)),
      );
      this.#options.monitor?.notify('recovered', { kind: 'rejoin' });
      return participant;
    } finally {
      this.#rejoining.delete(clientId);
    }
  }

  /** Ends the client's last session, wherever it is. A move leaves it open if it can. */
  async #takeOver(clientId: string, moving: boolean): Promise<Member | Past> {
    const last = this.#roster.get(clientId);
    const canOverlap = moving && last && this.#drain?.leavesAllMedia(last.member);
    if (canOverlap && this.#roster.park(clientId)) return 'member';
    const kept = await this.#roster.takeOver(clientId);
    // Even a session here may be one that the client left for another node during an outage.
    const elsewhere = this.#cluster?.residents.takeOver(clientId, moving);
    return kept ?? elsewhere ?? 'stranger';
  }

  /** In a cluster, the room first learns what the other nodes have. */
  async #holdingRoom(
    { admission }: Admitted,
    seat: () => Participant | Promise<Participant>,
  ): Promise<Participant> {
    const mirror = this.#mirrorOf(admission);
    if (!mirror) return seat();
    try {
      await mirror.hold(admission.room);
      return await seat();
    } catch (error) {
      mirror.release();
      throw error;
    }
  }

  #mirrorOf({ roomId, room }: Pick<Admission, 'roomId' | 'room'>): Mirror | undefined {
    if (!this.#cluster) return undefined;
    const open = this.#rooms.get(roomId)?.mirror;
    return open ?? openMirror(this.#cluster, this.#openRoom(roomId, room));
  }

  /** `past` is the client's member if the room still has it here, or else what other nodes knew. */
  #seat(admitted: Admitted, { applicant, address }: Arrival, past: Member | Past): Participant {
    const kept = typeof past === 'string' ? undefined : past;
    const { nuve, media, roles, videoLimits, monitor, mediaConfigurations } = this.#options;
    const { clientId: id, admission, pass } = admitted;
    const { roomId, username, role } = admission;
    const { client } = applicant;
    if (past === 'stranger') this.#entrance.requireSeat(roomId);
    const room = this.#rooms.get(roomId) ?? this.#openRoom(roomId, admission.room);
    const log = this.#options.log.child({ clientId: id, roomId });
    const member = kept ?? { id, username, role, recovers: pass !== undefined, client };
    member.client = client;
    const mediaConfiguration = room.options.mediaConfiguration ?? admission.mediaConfiguration;
    const participant = new Participant({
      member,
      address,
      room,
      codecs: codecsOf(mediaConfiguration, mediaConfigurations),
      pass: pass && new PassKeeper(pass, client, nuve, log, this.#cluster && applicant.evict),
      iceServers: iceServersFor(this.#options.iceServers, id),
      hosts: pass && this.#drain?.hosts(),
      monitor,
      roles,
      videoLimits,
      nuve,
      media,
      recordings: this.#recordings,
      residents: this.#cluster?.residents,
      inTurn: applicant.inTurn,
      placer: this.#placer,
      log,
    });
    this.#rooms.set(roomId, room);
    this.#roster.add(participant, applicant);
    this.#drain?.add(participant);
    if (!kept) room.enter(member, past !== 'member');
    log.info({ role }, kept ? 'Client replaced its session' : 'Client joined');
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
      onRestored: () => this.#options.monitor?.notify('recovered', { kind: 'restore' }),
      onEvent: (event) => this.#options.events?.notify('room-event', event),
      recordings: this.#recordings,
    });
  }

  #onRecordingFailed({ info, roomId, clientId }: RecordingRecord, error: ErrorInfo): void {
    const { id: recordingId, streamId } = info;
    const failure = { recordingId, streamId, error };
    if (clientId && this.#cluster) this.#cluster.residents.tellOfFailure({ clientId, ...failure });
    else if (clientId)
      this.#roster.get(clientId)?.member.client.notify('recording-failed', failure);
    this.#options.monitor?.notify('recording-failed', {});
    this.#options.log.warn({ roomId, recordingId, reason: error.message }, 'A recording failed');
  }

  async #dismiss(participant: Participant): Promise<void> {
    const { member, room } = participant;
    await participant.release();
    this.#drain?.delete(participant);
    this.#roster.delete(participant);
    this.#placer.dismiss(room, member);
    if (!participant.isReplaced && !participant.hasMoved) {
      room.leave(member, true);
      if (!room.mirror && room.members.size === 0) this.#rooms.delete(room.id);
      this.#options.log.info({ clientId: member.id, roomId: room.id }, 'Client left');
    }
    room.mirror?.release();
  }
}
