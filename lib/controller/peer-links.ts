import { randomUUID } from 'node:crypto';
import { ErizoError } from '../protocol/errors.js';
import type { PeerSignal } from '../protocol/signalling.js';
import { Budget, bytesOf, MESSAGE_BYTES, RATES } from './budget.js';
import type { Member } from './member.js';

/** As a publisher, and again as a subscriber. Chromium allows a page 500 PeerConnections. */
const MAX_LINKS_PER_CLIENT = 128;

type Side = 'publisher' | 'subscriber';

/** Each end has an id of its own, so a client that subscribes to itself can tell them apart. */
interface End {
  readonly linkId: string;
  readonly member: Member;
}

export type PeerLink = Readonly<{ streamId: number } & Record<Side, End>>;

interface Account {
  links: Record<Side, Map<string, PeerLink>>;
  opening: Budget;
  /** By recipient. */
  signals: WeakMap<Member, Budget>;
}

/** The links of a peer-to-peer room: one for each subscription with media. */
export class PeerLinks {
  readonly #accounts = new WeakMap<Member, Account>();

  open(
    streamId: number,
    members: Record<Side, Member>,
    kinds: { audio: boolean; video: boolean },
    ids: Record<Side, string> = { publisher: randomUUID(), subscriber: randomUUID() },
  ): PeerLink {
    const publisher = this.#accountOf(members.publisher);
    const subscriber = this.#accountOf(members.subscriber);
    const limit = String(MAX_LINKS_PER_CLIENT);
    if (subscriber.links.subscriber.size >= MAX_LINKS_PER_CLIENT) {
      throw new ErizoError('limit', `A client can receive at most ${limit} peer-to-peer streams`);
    }
    if (publisher.links.publisher.size >= MAX_LINKS_PER_CLIENT) {
      throw new ErizoError('limit', `A publisher can serve at most ${limit} peer-to-peer links`);
    }
    subscriber.opening.pay(1);
    const link = {
      streamId,
      publisher: { linkId: ids.publisher, member: members.publisher },
      subscriber: { linkId: ids.subscriber, member: members.subscriber },
    };
    const { linkId } = link.publisher;
    publisher.links.publisher.set(linkId, link);
    subscriber.links.subscriber.set(link.subscriber.linkId, link);
    members.publisher.client.notify('peer-subscribed', { streamId, linkId, ...kinds });
    return link;
  }

  close({ streamId, publisher, subscriber }: PeerLink): void {
    this.#accountOf(subscriber.member).links.subscriber.delete(subscriber.linkId);
    this.#accountOf(publisher.member).links.publisher.delete(publisher.linkId);
    publisher.member.client.notify('peer-unsubscribed', { streamId, linkId: publisher.linkId });
  }

  /** An id that the sender does not hold is no fault: its link may just have closed. */
  relay(sender: Member, linkId: string, signal: PeerSignal): void {
    const { links, signals } = this.#accountOf(sender);
    const link = links.publisher.get(linkId) ?? links.subscriber.get(linkId);
    if (!link) return;
    const isPublisher = linkId === link.publisher.linkId;
    // With an offer, a subscriber could send media that its role does not allow.
    if ('description' in signal && (signal.description.type === 'offer') !== isPublisher) {
      throw new ErizoError('unauthorized', 'Only the publisher offers, and the subscriber answers');
    }
    const other = isPublisher ? link.subscriber : link.publisher;
    const budget = signals.get(other.member) ?? new Budget(RATES.signals);
    signals.set(other.member, budget);
    budget.pay(MESSAGE_BYTES + bytesOf(signal));
    other.member.client.notify('peer-signal', { linkId: other.linkId, signal });
  }

  #accountOf(member: Member): Account {
    const account = this.#accounts.get(member) ?? {
      links: { publisher: new Map(), subscriber: new Map() },
      opening: new Budget(RATES.links),
      signals: new WeakMap(),
    };
    this.#accounts.set(member, account);
    return account;
  }
}
