import { ErizoError } from '../protocol/errors.js';
import { MediaKind } from '../protocol/media.js';
import type { InputSource } from '../protocol/recording.js';
import type { PublicationSettings } from '../protocol/settings.js';
import type { StreamSummary } from '../protocol/room-events.js';
import type { Placement, StreamInfo } from '../protocol/signalling.js';
import type { Throttle } from '../rpc/throttle.js';
import type { Member } from './member.js';
import type { PeerLink } from './peer-links.js';

/** For the ids of streams and recordings: the widest range that randomInt draws from. */
export const ID_LIMIT = 2 ** 48;

export type StreamDescription = Omit<StreamInfo, 'id' | 'muted' | 'interrupted'>;

/** A stream that a client asks to publish. */
export interface Claim {
  readonly owner: Member;
  readonly description: StreamDescription;
  /** The id that it had, which the owner has proved. */
  readonly restoredId?: number;
}

/** Where a stream's media passes through the server. */
export interface Route {
  readonly erizoId: string;
  /** False if the stream, and each subscription to it, must have a connection of its own. */
  readonly allowsSinglePC: boolean;
}

/** What an ErizoJS calls one publication or subscription. */
export type Place = Pick<Placement, 'connectionId' | 'mediaId'>;

/** With neither `place` nor `link`, it is to data alone. */
export interface RoomSubscription {
  readonly member: Member;
  readonly data: boolean;
  readonly place?: Place & Pick<Route, 'erizoId'>;
  readonly link?: PeerLink;
}

export interface RoomStream {
  readonly info: StreamInfo;
  /** In a cluster, each session of a client that changes nodes is a member of its own. */
  owner: Member;
  /** The node that has it, if that is another. The subscriptions are this node's in any case. */
  nodeId?: string | undefined;
  publishedAt: number;
  /** How often its subscriptions have lost their media. */
  outages: number;
  readonly subscriptions: Map<Member, RoomSubscription>;
  readonly muteNotices: Throttle;
  /** None for data alone, in a peer-to-peer room, or until an interrupted stream is published again. */
  route: Route | undefined;
  /** Once the route's ErizoJS has taken it. An external input has no connection. */
  place?: Pick<Place, 'mediaId'> & Partial<Place>;
  /** Of an external input. It may hold a password, so nobody is told it. */
  source?: InputSource;
  /** It came into the room with an id that it had before. */
  readonly hasReturned: boolean;
  /** Runs while an interrupted stream waits to be published again. */
  expiry?: NodeJS.Timeout;
  /** In force, in kbit/s; 0 for none. */
  maxVideoBW: number;
  attributeBytes: number;
  /** Until then only its owner knows of it. */
  isAnnounced: boolean;
}

export const kindsOf = (has: Record<MediaKind, boolean>) =>
  MediaKind.options.filter((kind) => has[kind]);

/** A client that does not recover sees an interrupted stream go, and a restored one come. */
export const isVisibleTo = ({ info, isAnnounced }: RoomStream, viewer: Pick<Member, 'recovers'>) =>
  isAnnounced && (viewer.recovers || !info.interrupted);

export const isAudible = ({ info, isAnnounced }: RoomStream) =>
  isAnnounced && !info.interrupted && !info.muted?.audio;

export const readersOf = ({ subscriptions }: RoomStream): Member[] =>
  [...subscriptions.values()].filter(({ data }) => data).map(({ member }) => member);

export const descriptionOf = ({
  audio,
  video,
  screen,
  data,
  label,
  attributes,
}: StreamDescription): StreamDescription => ({ audio, video, screen, data, label, attributes });

export const mutesOf = ({ muted }: StreamInfo): PublicationSettings => ({
  muteAudio: muted?.audio ?? false,
  muteVideo: muted?.video ?? false,
});

/** The refusal of something that needs the stream's media to pass through the server. */
export function notRouted({ info }: RoomStream, action: string): ErizoError {
  const stream = kindsOf(info).length > 0 ? 'a peer-to-peer stream' : 'a data-only stream';
  return new ErizoError('bad-request', `The server cannot ${action} ${stream}`);
}

export const summaryOf = ({
  id,
  audio,
  video,
  screen,
  data,
  attributes,
}: StreamInfo): StreamSummary => ({ id, audio, video, screen, data, attributes });

export const noSuchStream = (streamId: number) =>
  new ErizoError('not-found', `Stream ${String(streamId)} does not exist`);

export const interruption = ({ info }: RoomStream) =>
  new ErizoError('unavailable', `Stream ${String(info.id)} is interrupted`);
