import { ErizoError } from '../protocol/errors.js';
import type { MediaKind } from '../protocol/media.js';
import type { Attributes, SubscriptionState } from '../protocol/signalling.js';
import type { Settings } from './configuration.js';
import { warn } from './log.js';
import { Player, type PlayOptions } from './player.js';
import type { ErizoRoom } from './room.js';
import { Views } from './view.js';

/** The room that publishes a local stream, or that holds a remote one. */
export interface StreamOwner {
  room?: ErizoRoom;
  peerConnection?(): RTCPeerConnection | undefined;
  /** Whether a subscription has left the media out. */
  carriesOnlyData?(): boolean;
  /** Unpublishes or unsubscribes. */
  withdraw(): Promise<unknown>;
  sendData(message: unknown): Promise<void>;
  sendAttributes?(attributes: Attributes): Promise<void>;
  /** Puts the stream's settings into effect, of which these have changed. */
  applySettings(changed: Settings): Promise<void>;
}

/** The side of a stream that its room may change and applications cannot reach. */
export class StreamState {
  readonly local: boolean;
  /** Whether a remote stream is the room's announcement of one that this client publishes. */
  isOwn = false;
  id: number | 'local' | undefined = 'local';
  label: string | undefined;
  audio = false;
  video = false;
  screen = false;
  data = false;
  /** In kbit/s. */
  maxAudioBW: number | undefined;
  attributes: Attributes = {};
  owner: StreamOwner | undefined;
  player: Player | undefined;
  /** All that has been asked for. It outlasts a flow, and goes with the request for the next. */
  readonly settings: Settings = {};
  readonly layerBitrates: Partial<Record<number, number>> = {};
  readonly activeLayers: Partial<Record<number, boolean>> = {};
  /** Tracks that a sender would not take in place of its own, with the browser's error. */
  readonly refusedTracks = new WeakMap<MediaStreamTrack, unknown>();
  mutedByPublisher: Record<MediaKind, boolean> = { audio: false, video: false };
  received: SubscriptionState = { layer: null };
  readonly views = new Views((view) => {
    if (JSON.stringify(view) !== JSON.stringify(this.settings.view ?? null))
      this.updateQuietly({ view });
  });
  #media: MediaStream | undefined;

  constructor(local: boolean) {
    this.local = local;
  }

  get media(): MediaStream | undefined {
    return this.#media;
  }

  get #isDataOnly(): boolean {
    return this.data && !this.audio && !this.video;
  }

  /** What this client has muted. */
  get muted(): Record<MediaKind, boolean> {
    return { audio: this.settings.muteAudio ?? false, video: this.settings.muteVideo ?? false };
  }

  setMedia(media: MediaStream): void {
    this.#media = media;
    for (const kind of ['audio', 'video'] as const) {
      // A received track may still be disabled from its last use; a local one is as its owner set it.
      if (this.muted[kind] || !this.local) this.#enableTracks(kind);
    }
  }

  track(kind: MediaKind): MediaStreamTrack | undefined {
    return this.#media?.getTracks().find((track) => track.kind === kind);
  }

  /** The MediaStream stays the same object, with the same id. Senders follow at the next `update`. */
  swapTrack(old: MediaStreamTrack, track: MediaStreamTrack): void {
    const media = this.#media;
    if (!media) return;
    track.enabled = old.enabled;
    track.contentHint = old.contentHint;
    media.addTrack(track); // first, since a stream with no track ends its players
    media.removeTrack(old);
    this.player?.reload(media);
  }

  /** Moves a subscription to the tracks of its new place, in the same MediaStream. */
  replaceTracks(tracks: MediaStreamTrack[]): void {
    const media = this.#media;
    if (!media) return;
    for (const track of tracks) {
      const old = this.track(track.kind as MediaKind);
      if (old) exchange(media, old, track);
      else media.addTrack(track);
    }
    this.player?.follow(media);
  }

  /** Keeps the settings, without telling the server. */
  remember(changed: Settings): void {
    Object.assign(this.settings, changed);
    if ('muteAudio' in changed) this.#enableTracks('audio');
    if ('muteVideo' in changed) this.#enableTracks('video');
    this.player?.redraw();
  }

  async update(changed: Settings): Promise<void> {
    this.remember(changed);
    await this.owner?.applySettings(changed);
  }

  /** For what the client itself has noticed, which no caller waits for. */
  updateQuietly(changed: Settings): void {
    this.update(changed).catch((error: unknown) => {
      warn("Could not tell the server of a stream's settings", error);
    });
  }

  /** Replaces the player, if there is one. Data alone has none. */
  show(
    container: string | Element | undefined,
    options: PlayOptions,
    onBlockChange: (isBlocked: boolean) => void,
  ): void {
    const { id = 'local', media, local, screen } = this;
    if (!media && (this.#isDataOnly || this.owner?.carriesOnlyData?.())) return;
    if (!media) throw new ErizoError('bad-request', 'Nothing to play: init or subscribe first');
    const microphone = {
      isMuted: () => this.track('audio')?.enabled === false,
      setMuted: (muteAudio: boolean) => {
        const track = this.track('audio');
        // A peer-to-peer room has no mute to announce, so there the track only falls silent.
        if (track && this.owner?.room?.p2p && !this.muted.audio) track.enabled = !muteAudio;
        else this.updateQuietly({ muteAudio });
        this.player?.redraw();
      },
    };
    const source = { streamId: String(id), media, screen, onBlockChange };
    const player = new Player(container, { ...source, ...(local && { microphone }) }, options);
    this.hide();
    this.player = player;
    if (!local) this.views.set('player', player.elements.video);
  }

  hide(): void {
    this.player?.remove();
    this.player = undefined;
    this.views.set('player', undefined);
  }

  /** Stops a capture. Received tracks are handed back instead, as they will carry other streams. */
  releaseMedia(): void {
    this.hide();
    this.views.clear();
    delete this.settings.view;
    this.received = { layer: null };
    for (const track of this.#media?.getTracks() ?? []) {
      if (this.local) track.stop();
      else this.#media?.removeTrack(track);
    }
    this.#media = undefined;
  }

  #enableTracks(kind: MediaKind): void {
    for (const track of this.#media?.getTracks() ?? []) {
      if (track.kind === kind) track.enabled = !this.muted[kind];
    }
  }
}

/**
 * Firefox's elements show a new video track only if the one that they showed has gone, and a
 * stream with no track ends its elements. So a copy of the old track bridges the gap.
 */
function exchange(media: MediaStream, old: MediaStreamTrack, track: MediaStreamTrack): void {
  const bridge = media.getTracks().length === 1 ? old.clone() : undefined;
  track.enabled = old.enabled;
  if (bridge) media.addTrack(bridge);
  media.removeTrack(old);
  media.addTrack(track);
  if (bridge) media.removeTrack(bridge);
  bridge?.stop();
}
