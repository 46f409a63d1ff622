import { ErizoError } from '../../protocol/errors.js';
import { MAX_TREE_DEPTH, type RelayState } from '../../protocol/relay.js';
import type { Source } from '../source.js';
import { Children, type AttachAnswer, type AttachRequest } from './children.js';
import { Follower, type FollowerOptions } from './follower.js';
import { WaitingList } from './waiting.js';

/** A viewer who reloads the page finds the relay still there. */
const LINGER_MS = 5000;

export interface TreeNodeOptions extends Omit<FollowerOptions, 'onChange' | 'onMissing'> {
  fanOut: number;
  /** Nobody has used the relayed stream for a while. */
  onUnused: () => void;
}

/** This ErizoJS's place in the tree of one stream: its root, or the follower of a parent. */
export class TreeNode {
  readonly source: Source;
  readonly #options: TreeNodeOptions;
  readonly #children: Children;
  readonly #waiting = new WaitingList();
  #follower: Follower | undefined;
  #linger: NodeJS.Timeout | undefined;
  #isReviewDue = false;
  #isClosed = false;

  constructor(options: TreeNodeOptions) {
    const { source, links, fanOut } = options;
    this.source = source;
    this.#options = options;
    this.#children = new Children({ source, links, fanOut, onChange: this.review });
    source.listener = {
      onChange: this.review,
      onPublishedHere: () => {
        this.#stopFollowing();
      },
      onIncompatible: () => {
        this.#children.dismiss();
      },
    };
  }

  get isFollowing(): boolean {
    return this.#follower !== undefined;
  }

  /** An unused copy of what was published before must not serve a newcomer: its codecs may differ. */
  isLeftOver(origin: string): boolean {
    const follower = this.#follower;
    if (!follower || this.#hasAudience || this.source.publications.size > 0) return false;
    return !follower.isSettled || follower.origin !== origin;
  }

  follow(origin: string): void {
    if (origin === this.#options.peers.ownId) {
      if (this.source.isPublishedHere) this.#stopFollowing();
      return;
    }
    this.#follower ??= new Follower(origin, {
      ...this.#options,
      onChange: this.review,
      onMissing: (error) => {
        this.#waiting.refuseAll(error);
      },
    });
    this.#follower.aimAt(origin);
    this.review();
  }

  wait<Value>(clientId: string, subscribe: () => Value): Promise<Value> {
    this.review();
    return this.#waiting.add(clientId, subscribe, () => {
      const cause = this.#follower?.obstacle ?? 'It is not ready';
      const message = `Stream ${String(this.source.streamId)} could not be relayed: ${cause}`;
      this.#waiting.refuse(clientId, new ErizoError('timeout', message));
      this.review();
    });
  }

  cancel(clientId: string): void {
    if (this.#waiting.size === 0) return;
    this.#waiting.refuse(clientId, new ErizoError('closed', 'The subscription was withdrawn'));
    this.review();
  }

  /** One that is looking for a parent takes no child, so none can hang itself below its own. */
  attach(request: AttachRequest): AttachAnswer {
    const { peers } = this.#options;
    const { origin, path, isLeaving } = this.#state;
    if (request.origin === peers.ownId && origin !== peers.ownId) {
      const isArriving = [...this.source.publications].some(({ isReady }) => !isReady);
      return isArriving ? { answer: 'busy' } : { answer: 'moved', erizoId: origin };
    }
    const isSettled = this.source.isReady && (this.#follower?.isSettled ?? true);
    const fits = origin === request.origin && path.length < MAX_TREE_DEPTH;
    if (!isSettled || !fits || isLeaving || path.includes(request.from)) return { answer: 'busy' };
    this.review();
    return this.#children.admit(request, this.#state);
  }

  /** Acts on whatever has changed, once the change is whole. */
  readonly review = (): void => {
    if (this.#isReviewDue) return;
    this.#isReviewDue = true;
    queueMicrotask(() => {
      this.#isReviewDue = false;
      if (!this.#isClosed) this.#review();
    });
  };

  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#linger);
    this.#follower?.stop();
    this.#children.dismiss();
    this.#waiting.refuseAll(new ErizoError('not-found', 'The stream has gone'));
  }

  get #hasAudience(): boolean {
    return this.source.subscriptions.size + this.#children.size + this.#waiting.size > 0;
  }

  /** The root stays, draining or not, until its publisher has moved. */
  get #state(): RelayState {
    const { peers, isDraining } = this.#options;
    const follower = this.#follower;
    return {
      origin: follower?.origin ?? peers.ownId,
      path: [...(follower?.path ?? []), peers.ownId].slice(0, MAX_TREE_DEPTH),
      isLeaving: follower !== undefined && isDraining(),
      // The cap is on the publisher, and must not become one on a link.
      settings: { ...this.source.settings, maxVideoBW: 0 },
    };
  }

  #review(): void {
    if (this.source.isReady) this.#waiting.admitAll();
    this.#children.tell(this.#state);
    this.#follower?.review(this.#hasAudience);
    if (this.#follower && !this.#hasAudience && this.source.publications.size === 0) {
      this.#linger ??= setTimeout(this.#options.onUnused, LINGER_MS);
    } else {
      clearTimeout(this.#linger);
      this.#linger = undefined;
    }
  }

  #stopFollowing(): void {
    this.#follower?.stop();
    this.#follower = undefined;
    this.review();
  }
}
