import type { Logger } from '../logging/logger.js';
import type { ErizoJsApi } from '../protocol/erizojs.js';
import { ErizoError, messageOf, type ErrorInfo } from '../protocol/errors.js';
import { QualityLevel, type Placement } from '../protocol/signalling.js';
import type { Params } from '../rpc/api.js';
import type { MediaPlane } from '../rpc/media-plane.js';
import type { Member } from './member.js';

/** One client's connections to the media processes. */
export class Connections {
  readonly #member: Member;
  readonly #media: MediaPlane;
  readonly #log: Logger;
  /** The ErizoJS of each open connection. */
  readonly #open = new Map<string, string>();
  /** Every ErizoJS that was asked for something, even if it never replied. */
  readonly #erizoIds = new Set<string>();
  /** By connection id. */
  readonly #qualities = new Map<string, QualityLevel>();
  #quality: QualityLevel = 'good';

  constructor(member: Member, media: MediaPlane, log: Logger) {
    this.#member = member;
    this.#media = media;
    this.#log = log;
  }

  /** The processes that hold an open connection. */
  get erizos() {
    return [...new Set(this.#open.values())].map((erizoId) => this.erizo(erizoId));
  }

  has(connectionId: string): boolean {
    return this.#open.has(connectionId);
  }

  remember({ connectionId, erizoId }: Placement): void {
    this.#open.set(connectionId, erizoId);
  }

  erizo(erizoId: string) {
    const erizo = this.#media.erizo(erizoId);
    this.#erizoIds.add(erizoId);
    return erizo;
  }

  erizoOf(connectionId: string) {
    const erizoId = this.#open.get(connectionId);
    if (erizoId === undefined) {
      throw new ErizoError('not-found', `Connection ${connectionId} does not exist`);
    }
    return this.erizo(erizoId);
  }

  /** Ends one stream or connection. It is no fault if its process has ended, and all with it. */
  async end<Name extends 'unpublish' | 'unsubscribe' | 'close-connection'>(
    erizoId: string | undefined,
    method: Name,
    params: Params<ErizoJsApi, Name>,
  ): Promise<void> {
    try {
      if (erizoId !== undefined) await this.erizo(erizoId).request(method, params);
    } catch (error) {
      if (!(error instanceof ErizoError && error.code === 'unavailable')) throw error;
    }
  }

  close(connectionId: string): Promise<void> {
    const params = { clientId: this.#member.id, connectionId };
    return this.end(this.#open.get(connectionId), 'close-connection', params);
  }

  onClosed(connectionId: string, error?: ErrorInfo, isRecoverable = false): void {
    if (!this.#open.delete(connectionId)) return;
    const recoverable = (isRecoverable && this.#member.recovers) || undefined;
    this.#member.client.notify('connection-closed', { connectionId, error, recoverable });
    if (this.#qualities.delete(connectionId)) this.#reportQuality();
  }

  onQuality(connectionId: string, level: QualityLevel): void {
    if (!this.#open.has(connectionId)) return;
    this.#qualities.set(connectionId, level);
    this.#reportQuality();
  }

  onErizoExited(erizoId: string): void {
    this.#erizoIds.delete(erizoId);
    const error = { code: 'unavailable', message: 'The media process has ended' };
    for (const [connectionId, owner] of this.#open) {
      if (owner === erizoId) this.onClosed(connectionId, error, true);
    }
  }

  /** Closes them all. Never fails. */
  async release(): Promise<void> {
    const releases = [...this.#erizoIds].map(async (erizoId) => {
      try {
        await this.erizo(erizoId).request('release-client', { clientId: this.#member.id });
      } catch (error) {
        this.#log.debug({ erizoId, reason: messageOf(error) }, 'Release not confirmed');
      }
    });
    await Promise.all(releases);
  }

  #reportQuality(): void {
    const levels = new Set(this.#qualities.values());
    const worst = QualityLevel.options.filter((level) => levels.has(level)).at(-1) ?? 'good';
    if (worst === this.#quality) return;
    this.#quality = worst;
    this.#member.client.notify('quality-level', { level: worst });
  }
}
