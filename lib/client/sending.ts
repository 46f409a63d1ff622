import { MAX_SPATIAL_LAYERS, type MediaKind, type TrackCapabilities } from '../protocol/media.js';
import type { PublicationSettings, Size } from '../protocol/settings.js';
import { canSend } from './codecs.js';
import {
  chooseLayering,
  encodingParameters,
  layerSizes,
  NO_LAYERS,
  scalabilityModes,
  sendEncodings,
  type Layering,
} from './layers.js';
import { warn } from './log.js';
import type { StreamState } from './stream-state.js';

/** No event tells that a capture has changed its size. */
const SIZE_POLL_MS = 1000;

type Encoding = RTCRtpEncodingParameters & { scalabilityMode?: string };

export interface SendingOptions {
  state: StreamState;
  capabilities: TrackCapabilities[];
  /** The most spatial layers; 0 for a plain video. */
  layerCount: number;
  /** Whether a sender may be left with no track. */
  canDetach: boolean;
  onLayers: (settings: Pick<PublicationSettings, 'layers' | 'frameRate'>) => void;
}

/** A sender takes one `setParameters` at a time, and it outlives a publication. */
const lastChanges = new WeakMap<RTCRtpSender, Promise<void>>();

/** Keeps a publication's senders in step with its tracks, mute, limits and the layers in demand. */
export class Sending {
  readonly #options: SendingOptions;
  readonly #layering: Layering = NO_LAYERS;
  readonly #poll: ReturnType<typeof setInterval> | undefined;
  /** Modes that the browser took without complaint and then ignored. */
  readonly #ignoredModes = new Set<string | undefined>();
  #senders: RTCRtpSender[] = [];
  #audioSender: RTCRtpSender | undefined;
  /** The track that was taken off the audio sender for a mute. */
  #parked: MediaStreamTrack | null = null;
  /** The stream's tracks as the senders last got them. */
  readonly #given: Record<MediaKind, MediaStreamTrack | undefined>;
  /** Each ends a wait in `apply`: a closed connection leaves its promises pending. */
  readonly #waits = new Set<() => void>();
  #appliedSize = '';
  #reportedLayers = '';

  /** The server's word, in kbit/s. Like `wantedLayers`, it takes effect with `apply`. */
  maxVideoBW: number | undefined;
  wantedLayers = MAX_SPATIAL_LAYERS;

  constructor(options: SendingOptions) {
    const { state, capabilities, layerCount: count } = options;
    this.#options = options;
    this.#given = { audio: state.track('audio'), video: state.track('video') };
    const codec = capabilities.find(({ kind }) => kind === 'video')?.codecs.find(canSend)?.name;
    if (count === 0 || !codec) return;
    this.#layering = chooseLayering({ codec, count, size: this.#size(), isScreen: state.screen });
    this.#poll = setInterval(() => {
      if (JSON.stringify([this.#size()]) !== this.#appliedSize) void this.apply();
    }, SIZE_POLL_MS);
  }

  get simulcast(): RTCRtpEncodingParameters[] | undefined {
    return sendEncodings(this.#layering);
  }

  useSenders(senders: RTCRtpSender[]): void {
    this.#senders = senders;
    for (const sender of senders) {
      if (sender.track?.kind === 'audio') this.#audioSender = sender;
    }
    void this.apply();
  }

  /** Never rejects: a browser that refuses a parameter still sends, and a muted track is disabled. */
  async apply(): Promise<void> {
    const changes = this.#senders.map((sender) => {
      const change = (lastChanges.get(sender) ?? Promise.resolve())
        .then(() => this.#configure(sender))
        .catch((error: unknown) => {
          if (this.#senders.includes(sender)) warn("Could not set a sender's parameters", error);
        });
      lastChanges.set(sender, change);
      return change;
    });
    await new Promise<void>((resolve) => {
      this.#waits.add(resolve);
      void Promise.all(changes).then(() => {
        this.#waits.delete(resolve);
        resolve();
      });
    });
  }

  close(): void {
    this.#senders = [];
    clearInterval(this.#poll);
    for (const end of this.#waits) end();
  }

  #size(): Size | undefined {
    if (this.#options.layerCount === 0) return undefined;
    const { width, height } = this.#given.video?.getSettings() ?? {};
    return width && height ? { width, height } : undefined;
  }

  async #configure(sender: RTCRtpSender): Promise<void> {
    const { muted, layerBitrates, activeLayers } = this.#options.state;
    if (sender === this.#audioSender) return this.#configureAudio(sender);
    await this.#followTrack(sender, 'video');
    const size = this.#size();
    this.#appliedSize = JSON.stringify([size]);
    const encodings = encodingParameters(this.#layering, size, {
      isMuted: muted.video,
      maxBitrate: this.maxVideoBW ? this.maxVideoBW * 1000 : undefined,
      wanted: this.wantedLayers,
      bitrates: layerBitrates,
      active: activeLayers,
    });
    const mode = await this.#setInBestMode(sender, encodings, size);
    if (size && this.#senders.includes(sender))
      this.#report(layerSizes(this.#layering, size, mode));
  }

  async #configureAudio(sender: RTCRtpSender): Promise<void> {
    const { state, canDetach } = this.#options;
    const isMuted = state.muted.audio;
    await this.#followTrack(sender, 'audio');
    const maxBitrate = state.maxAudioBW ? state.maxAudioBW * 1000 : undefined;
    await this.#set(sender, [{ active: !isMuted, maxBitrate }]);
    // Firefox goes on sending audio whose encoding is not active.
    this.#parked = sender.track ?? this.#parked;
    const wanted = isMuted && canDetach ? null : this.#parked;
    if (this.#senders.includes(sender) && sender.track !== wanted)
      await sender.replaceTrack(wanted);
  }

  /** Acts only on a switch of device, so a track that the application put on the sender stays. */
  async #followTrack(sender: RTCRtpSender, kind: MediaKind): Promise<void> {
    const { state } = this.#options;
    const track = state.track(kind);
    if (!track || track === this.#given[kind] || !this.#senders.includes(sender)) return;
    try {
      await sender.replaceTrack(track);
      this.#given[kind] = track;
      if (kind === 'video') this.#reportedLayers = ''; // the frame rate may differ
    } catch (error) {
      state.refusedTracks.set(track, error);
    }
  }

  async #setInBestMode(sender: RTCRtpSender, encodings: Encoding[], size: Size | undefined) {
    for (const scalabilityMode of scalabilityModes(this.#layering, size)) {
      if (this.#ignoredModes.has(scalabilityMode)) continue;
      try {
        await this.#set(
          sender,
          encodings.map((encoding) => ({ ...encoding, scalabilityMode })),
        );
      } catch (error) {
        if (scalabilityMode === undefined) throw error;
        continue;
      }
      if (scalabilityMode === undefined) break;
      const [applied]: Encoding[] = sender.getParameters().encodings;
      if (applied?.scalabilityMode === scalabilityMode) return scalabilityMode;
      this.#ignoredModes.add(scalabilityMode);
    }
    return undefined;
  }

  /** Leaves alone a sender that needs no change, since one may restart its encoder. */
  async #set(sender: RTCRtpSender, wanted: Encoding[]): Promise<void> {
    if (!this.#senders.includes(sender)) return;
    const parameters = sender.getParameters();
    let hasChanged = false;
    for (const [index, encoding] of parameters.encodings.entries()) {
      for (const [key, value] of Object.entries(wanted[index] ?? {})) {
        if (Reflect.get(encoding, key) === value) continue;
        hasChanged = true;
        if (value === undefined) Reflect.deleteProperty(encoding, key);
        else Reflect.set(encoding, key, value);
      }
    }
    if (hasChanged) await sender.setParameters(parameters);
  }

  #report(layers: Size[]): void {
    if (JSON.stringify(layers) === this.#reportedLayers) return;
    this.#reportedLayers = JSON.stringify(layers);
    const { frameRate } = this.#given.video?.getSettings() ?? {};
    this.#options.onLayers({ layers, ...(frameRate && { frameRate }) });
  }
}
