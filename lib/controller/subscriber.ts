import { ErizoError } from '../protocol/errors.js';
import { Budget, RATES } from './budget.js';
import type { Connections } from './connections.js';
import type { ParticipantOptions, Request } from './participant.js';
import { authorize } from './permissions.js';
import { interruption, kindsOf, notRouted, type Place } from './stream.js';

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
    const { member, room, roles } = this.#options;
    const stream = room.get(streamId, member);
    const { info, route, owner, subscriptions } = stream;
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
    if (!route) {
      const link = room.links.open(streamId, { publisher: owner, subscriber: member }, media);
      subscriptions.set(member, { member, data, link });
      return { linkId: link.subscriber.linkId };
    }
    const placement = await this.#connections.erizo(route.erizoId).request('subscribe', {
      clientId: member.id,
      streamId,
      kinds,
      singlePC: singlePC && route.allowsSinglePC,
      settings,
      targetBandwidth: this.#targetBandwidth,
    });
    // Its ErizoJS ends the subscription with the publication, which the room gave up first.
    if (stream.route !== route) throw interruption(stream);
    this.#connections.remember(placement);
    const { connectionId, mediaId } = placement;
    subscriptions.set(member, { member, data, place: { connectionId, mediaId } });
    return { placement };
  }

  /** Succeeds when there is no such subscription, since the stream may just have gone. */
  async unsubscribe({ streamId }: Request<'unsubscribe'>) {
    const { member, room } = this.#options;
    const stream = room.find(streamId);
    if (!stream) return {};
    room.unsubscribe(stream, member);
    const params = { clientId: member.id, streamId };
    await this.#connections.end(stream.route?.erizoId, 'unsubscribe', params);
    return {};
  }

  /** Succeeds when there is no such subscription, since the stream may just have gone. */
  async update(params: Request<'update-subscription'>) {
    const { member, room } = this.#options;
    const stream = room.find(params.streamId);
    if (!stream?.subscriptions.has(member) || stream.info.interrupted) return {};
    if (!stream.route) throw notRouted(stream, 'mute or limit');
    const update = { ...params, clientId: member.id };
    return this.#connections.erizo(stream.route.erizoId).request('update-subscription', update);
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
    const { member, room, roles } = this.#options;
    authorize(roles, member.role, 'stats', {});
    const stream = room.get(streamId, member);
    if (stream.info.interrupted) throw interruption(stream);
    if (!stream.route) throw notRouted(stream, 'measure');
    this.#stats.pay(STATS_REQUEST_ENTRIES);
    const erizo = this.#connections.erizo(stream.route.erizoId);
    const report = await erizo.request('stream-stats', { clientId: member.id, streamId });
    this.#stats.spend(Object.keys(report.subscribers).length);
    return report;
  }

  /** A subscription whose media has gone ends with its data, unless it is likely to be made again. */
  onMediaLost(isLost: (place: Place) => boolean, isRecoverable = false): void {
    const { member, room } = this.#options;
    for (const stream of room.streams) {
      const place = stream.subscriptions.get(member)?.place;
      if (!place || !isLost(place)) continue;
      if (isRecoverable) room.dropMedia(stream, member);
      else room.unsubscribe(stream, member);
    }
  }
}

function nothingToReceive(wanted: Record<(typeof CONTENTS)[number], boolean>): ErizoError {
  const asked = CONTENTS.filter((content) => wanted[content]).join(' or ');
  const message = asked ? `The stream has no ${asked}` : 'Expected audio, video or data';
  return new ErizoError('bad-request', message);
}
