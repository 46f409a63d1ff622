import { ErizoError } from '../protocol/errors.js';
import type { MediaKind } from '../protocol/media.js';
import {
  capture,
  captureTrack,
  constraintsFor,
  isDevice,
  type CaptureSpec,
  type DeviceChoice,
} from './capture.js';
import type { StreamState } from './stream-state.js';

/** The tracks of a local stream: their capture, their end, and their exchange for others. */
export class LocalMedia {
  readonly #spec: CaptureSpec & { stream?: MediaStream };
  readonly #state: StreamState;
  readonly #onEnded: (kind: string) => void;
  #timesClosed = 0;
  #hasEnded = false;
  #lastSwitch: Promise<unknown> = Promise.resolve();

  constructor(
    spec: CaptureSpec & { stream?: MediaStream },
    state: StreamState,
    onEnded: (kind: string) => void,
  ) {
    this.#spec = spec;
    this.#state = state;
    this.#onEnded = onEnded;
    if (spec.stream) this.#adopt(spec.stream);
  }

  async capture(): Promise<void> {
    const { local, media } = this.#state;
    const { audio, video, screen, stream } = this.#spec;
    if (!local) throw new ErizoError('bad-request', 'A remote stream needs subscribe, not init');
    if (media) return;
    if (stream) throw new ErizoError('closed', 'The MediaStream that was given has been stopped');
    if (!audio && !video && !screen) return;
    const timesClosed = this.#timesClosed;
    const captured = await capture(this.#spec);
    if (timesClosed !== this.#timesClosed) {
      for (const track of captured.getTracks()) track.stop();
      throw closedDuringCapture();
    }
    this.#adopt(captured);
  }

  /** Has a capture that is under way stop as soon as it starts. */
  cancelCapture(): void {
    this.#timesClosed++;
  }

  /** Takes its turn after earlier switches, so the last call decides. */
  switchDevice(kind: MediaKind, choice: DeviceChoice): Promise<void> {
    const change = () => this.#switchDevice(kind, choice);
    const changed = this.#lastSwitch.then(change, change);
    this.#lastSwitch = changed;
    return changed;
  }

  async #switchDevice(kind: MediaKind, choice: DeviceChoice): Promise<void> {
    const state = this.#state;
    if (!state.local) throw new ErizoError('unauthorized', 'Only its publisher can do that');
    const old = state.track(kind);
    if (!old || !state[kind] || (kind === 'video' && state.screen)) {
      const device = kind === 'video' ? 'camera' : 'microphone';
      throw new ErizoError('bad-request', `The stream has no ${device} to switch`);
    }
    const wanted = constraintsFor(old, choice);
    const open = async (constraints: MediaTrackConstraints) => {
      if (!this.#holds(old)) throw closedDuringCapture();
      await this.#replace(old, await captureTrack(kind, constraints));
    };
    try {
      await open(wanted);
    } catch (error) {
      // Many phones run one camera at a time, so the old one may be what is in the way.
      const { deviceId = '' } = old.getSettings();
      const isBusy = ['NotReadableError', 'AbortError'].includes((error as Error).name);
      if (!isBusy || old.readyState === 'ended' || !(await isDevice(deviceId))) throw error;
      const former = constraintsFor(old, deviceId);
      old.stop();
      await open(wanted).catch(async (failure: unknown) => {
        await open(former).catch(() => {
          this.#announceEnd(old);
        });
        throw failure;
      });
    }
  }

  /** Stops whichever of the two is left over. */
  async #replace(old: MediaStreamTrack, track: MediaStreamTrack): Promise<void> {
    const state = this.#state;
    try {
      if (!this.#holds(old)) throw closedDuringCapture();
      this.#watch(track);
      state.swapTrack(old, track);
      await state.update({});
      if (state.refusedTracks.has(track)) throw state.refusedTracks.get(track);
      if (!this.#holds(track)) throw closedDuringCapture();
      this.#hasEnded = false;
    } catch (error) {
      if (this.#holds(track)) {
        state.swapTrack(track, old);
        await Promise.allSettled([state.update({})]);
      }
      throw error;
    } finally {
      for (const each of [old, track]) if (!this.#holds(each)) each.stop();
    }
  }

  #holds(track: MediaStreamTrack): boolean {
    return this.#state.media?.getTracks().includes(track) ?? false;
  }

  #adopt(media: MediaStream): void {
    const state = this.#state;
    const tracks = media.getTracks();
    const has = (kind: MediaKind) => tracks.some((track) => track.kind === kind);
    state.label = media.id;
    state.audio = has('audio') && this.#spec.audio !== false;
    state.video = has('video') && (state.screen || this.#spec.video !== false);
    state.setMedia(media);
    this.#hasEnded = false;
    for (const track of tracks) this.#watch(track);
  }

  #watch(track: MediaStreamTrack): void {
    track.addEventListener('ended', () => {
      this.#announceEnd(track);
    });
  }

  #announceEnd(track: MediaStreamTrack): void {
    if (this.#hasEnded || !this.#holds(track)) return;
    this.#hasEnded = true;
    this.#onEnded(track.kind);
  }
}

function closedDuringCapture(): ErizoError {
  return new ErizoError('closed', 'The stream was closed during capture');
}
