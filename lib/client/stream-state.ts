import type { MediaKind } from '../protocol/media.js';
import type { Attributes } from '../protocol/signalling.js';
import type { Player } from './player.js';

/** The room that publishes a local stream, or that holds a remote one. */
export interface StreamOwner {
  /** Unpublishes or unsubscribes. */
  withdraw(): Promise<unknown>;
  sendAttributes?(attributes: Attributes): Promise<void>;
}

/** The side of a stream that its room may change and applications cannot reach. */
export class StreamState {
  readonly local: boolean;
  id: number | 'local' | undefined = 'local';
  label: string | undefined;
  audio = false;
  video = false;
  screen = false;
  attributes: Attributes = {};
  owner: StreamOwner | undefined;
  player: Player | undefined;
  readonly muted: Record<MediaKind, boolean> = { audio: false, video: false };
  #media: MediaStream | undefined;

  constructor(local: boolean) {
    this.local = local;
  }

  get media(): MediaStream | undefined {
    return this.#media;
  }

  setMedia(media: MediaStream): void {
    this.#media = media;
    for (const kind of ['audio', 'video'] as const) {
      // A received track may still be disabled from its last use; a local one is as its owner set it.
      if (this.muted[kind] || !this.local) this.mute(kind, this.muted[kind]);
    }
  }

  mute(kind: MediaKind, muted: boolean): void {
    this.muted[kind] = muted;
    for (const track of this.#media?.getTracks() ?? []) {
      if (track.kind === kind) track.enabled = !muted;
    }
  }

  hide(): void {
    this.player?.remove();
    this.player = undefined;
  }

  /** Stops a capture. Received tracks are handed back instead, as they will carry other streams. */
  releaseMedia(): void {
    this.hide();
    for (const track of this.#media?.getTracks() ?? []) {
      if (this.local) track.stop();
      else this.#media?.removeTrack(track);
    }
    this.#media = undefined;
  }
}
