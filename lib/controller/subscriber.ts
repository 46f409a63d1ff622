import { ErizoError } from '../protocol/errors.js';
import { Budget, RATES } from './budget.js';
import type { Connections } from './connections.js';
import type { ParticipantOptions, Request } from './participant.js';
import { authorize } from './permissions.js';
import {
  interruption,
  kindsOf,
  notRouted,
  type RoomStream,
  type RoomSubscription,
} from './stream.js';

/** What a request for statistics costs apart from the subscribers that they list. */
const STATS_REQUEST_ENTRIES = 10;
const CONTENTS = ['audio', 'video', 'data'] as const;

/** What one client does with the streams of its room. */
export class Subscriber {
  readonly #options: ParticipantOptions;
  readonly #connections: Connections;
  readonly #stats = new Budget(RATES.stats);
  readonly #clientUpdates = new Budget(RATES.clientUpdates);
  #targetBandwidth = 0;

  constructor(options: ParticipantOptions, connections: Connections) {
    this.#options = options;
    this.#connections = connections;
  }

  async subscribe({ streamId, singlePC, settings = {}, ...wanted }: Request<'subscribe'>) {
    const { member, room, roles, placer } = this.#options;
    const stream = room.get(streamId, member);
    const { info, owner, subscriptions, outages } = stream;
    const media = { audio: wanted.audio && info.audio, video: wanted.video && info.video };
    const data = wanted.data && info.data;
    const screen = wanted.video && info.screen;
    authorize(roles, member.role, 'subscribe', { ...media, screen, data });
    const kinds = kindsOf(media);
    if (kinds.length === 0 && !data) throw nothingToReceive(wanted);
    const held = subscriptions.get(member);
    // One that has lost its media makes way.
    if (held && (held.place || held.link || !member.recovers)) {
      throw new ErizoError('conflict', `Already subscribed to stream ${String(streamId)}`);
    }

    if (kinds.length === 0) {
      subscriptions.set(member, { member, data });
      return {};
    }
    if (info.interrupted) throw interruption(stream);
    if (!stream.route) {
      if (stream.nodeId && room.mirror) {
        const far = room.mirror.links.open(stream, stream.nodeId, { member, data }, media);
        return { linkId: await far };
      }
      const link = room.links.open(streamId, { publisher: owner, subscriber: member }, media);
      subscriptions.set(member, { member, data, link });
      return { linkId: link.subscriber.linkId };
    }
    const { erizoId, allowsSinglePC } = await placer.placeSubscription(
      room,
      member,
      stream,
      singlePC,
    );
    if (stream.outages !== outages) throw interruption(stream);
    const origin = stream.route.erizoId;
    const own = { clientId: member.id, streamId };
    const placement = await this.#connections.erizo(erizoId).request('subscribe', {
      ...own,
      kinds,
      singlePC: singlePC && allowsSinglePC,
      settings,
      targetBandwidth: this.#targetBandwidth,
      ...(origin !== erizoId && { origin: { erizoId: origin } }),
    });
    if (stream.outages !== outages) {
      // Its ErizoJS ends the subscription with the publication, but not with a relay's origin.
      if (room.mirror) await this.#connections.end(erizoId, 'unsubscribe', own);
      throw interruption(stream);
    }
    this.#connections.remember(placement);
    const { connectionId, mediaId } = placement;
    subscriptions.set(member, { member, data, place: { erizoId, connectionId, mediaId } });
    if (stream.route.erizoId !== origin) room.mirror?.streams.redirect(stream);
    return { placement };
  }

  /** Succeeds when there is no such subscription, since the stream may just have gone. */
  async unsubscribe({ streamId }: Request<'unsubscribe'>) {
    const { member, room } = this.#options;
    const stream = room.find(streamId);
    if (!stream) return {};
    const erizoId = this.#erizoIdOf(stream);
    room.unsubscribe(stream, member);
    await this.#connections.end(erizoId, 'unsubscribe', { clientId: member.id, streamId });
    return {};
  }

  /** Succeeds when there is no such subscription, since the stream may just have gone. */
  async update(params: Request<'update-subscription'>) {
    const { member, room } = this.#options;
    const stream = room.find(params.streamId);
    if (!stream?.subscriptions.has(member) || stream.info.interrupted) return {};
    if (!stream.route) throw notRouted(stream, 'mute or limit');
    const update = { ...params, clientId: member.id };
    const erizoId = this.#erizoIdOf(stream);
    return erizoId ? this.#connections.erizo(erizoId).request('update-subscription', update) : {};
  }

  async updateAll({ targetBandwidth = this.#targetBandwidth }: Request<'update-client'>) {
    const { member, roles } = this.#options;
    authorize(roles, member.role, 'subscribe', {});
    this.#clientUpdates.pay(1);
    this.#targetBandwidth = targetBandwidth;
    const update = { clientId: member.id, targetBandwidth };
    await Promise.all(
      this.#connections.erizos.map((erizo) => erizo.request('update-client', update)),
    );
    return {};
  }

  async streamStats({ streamId }: Request<'stream-stats'>) {
    const { member, room, roles, media } = this.#options;
    authorize(roles, member.role, 'stats', {});
    const stream = room.get(streamId, member);
    if (stream.info.interrupted) throw interruption(stream);
    if (!stream.route) throw notRouted(stream, 'measure');
    this.#stats.pay(STATS_REQUEST_ENTRIES);
    const ask = (erizoId: string) =>
      media.erizo(erizoId).request('stream-stats', { clientId: member.id, streamId });
    const origin = stream.route.erizoId;
    const home = this.#erizoIdOf(stream) ?? origin;
    const [report, relayed] = await Promise.all([ask(origin), home !== origin && ask(home)]);
    if (relayed) {
      Object.assign(report.subscribers, relayed.subscribers);
      report.subscriberCount += relayed.subscriberCount;
    }
    this.#stats.spend(Object.keys(report.subscribers).length);
    return report;
  }

  /** A subscription whose media has gone ends with its data, unless it is likely to be made again. */
  onMediaLost(
    isLost: (place: NonNullable<RoomSubscription['place']>) => boolean,
    isRecoverable = false,
  ): void {
    const { member, room } = this.#options;
    for (const stream of room.streams) {
      const place = stream.subscriptions.get(member)?.place;
      if (!place || !isLost(place)) continue;
      if (isRecoverable) room.dropMedia(stream, member);
      else room.unsubscribe(stream, member);
    }
  }

  /** Where the client has the stream, or may have after a request that timed out. */
  #erizoIdOf({ subscriptions, route }: RoomStream): string | undefined {
    const { member, room, placer } = this.#options;
    const likely = room.mirror ? placer.homes.of(member) : route;
    return (subscriptions.get(member)?.place ?? likely)?.erizoId;
  }
}

function nothingToReceive(wanted: Record<(typeof CONTENTS)[number], boolean>): ErizoError {
  const asked = CONTENTS.filter((content) => wanted[content]).join(' or ');
  const message = asked ? `The stream has no ${asked}` : 'Expected audio, video or data';
  return new ErizoError('bad-request', message);
}
