import { randomInt, randomUUID } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { ErizoError, messageOf } from '../protocol/errors.js';
import {
  RECORDING_RENEWAL_MS,
  type EndedPart,
  type RecordingClaim,
  type RecordingInfo,
} from '../protocol/recording-record.js';
import type { Bus } from '../rpc/bus/bus.js';
import { Recording, type RecordingOptions } from './recording.js';
import type { Room } from './room.js';
import { ID_LIMIT, interruption, type RoomStream } from './stream.js';

const MAX_RECORDINGS_PER_STREAM = 4;
/** Nobody could renew while the bus was down, so live recordings look abandoned just after. */
const GRACE_AFTER_OUTAGE_MS = 3 * RECORDING_RENEWAL_MS;

const liveRouteOf = ({ isAnnounced, info, route }: RoomStream) =>
  isAnnounced && !info.interrupted ? route : undefined;

/** The recordings that this controller holds, which follow their streams. The error texts are Licode's. */
export class Recordings {
  readonly #options: RecordingOptions;
  readonly #holder = randomUUID();
  readonly #held = new Map<number, Recording>();
  /** None for a recording whose stream has not come back to this controller. */
  readonly #streams = new WeakMap<Recording, RoomStream>();
  #timer: NodeJS.Timeout | undefined;
  #isClosed = false;

  constructor(options: Omit<RecordingOptions, 'onDone'>) {
    this.#options = { ...options, onDone: (id) => this.#held.delete(id) };
  }

  get count(): number {
    return [...this.#held.values()].filter(({ isOpen }) => isOpen).length;
  }

  /** From now on it renews its own recordings, and finishes those that a crash left open. */
  watch(bus?: Bus): void {
    let graceUntil = 0;
    bus?.on('reconnect', () => (graceUntil = performance.now() + GRACE_AFTER_OUTAGE_MS));
    this.#timer = setInterval(() => {
      if (bus?.isConnected === false) return;
      for (const recording of this.#held.values()) recording.renew();
      if (performance.now() < graceUntil) return;
      this.#claimThen('abandoned', (recording) => recording.stop());
    }, RECORDING_RENEWAL_MS).unref();
  }

  /** Completes every file. A recording stays open if its stream can be restored after a restart. */
  async close(): Promise<void> {
    this.#isClosed = true;
    clearInterval(this.#timer);
    await Promise.all(
      [...this.#held.values()].map((recording) =>
        this.#streams.get(recording)?.owner.recovers ? recording.pause() : recording.stop(),
      ),
    );
  }

  async start(room: Room, stream: RoomStream, clientId?: string): Promise<RecordingInfo> {
    // An input is announced a turn after its publisher's reply, which this request may overtake.
    if (!stream.isAnnounced) await nextTurn();
    if (this.#isClosed) throw new ErizoError('unavailable', 'The server is stopping');
    if (!room.routes(stream.info)) {
      throw new ErizoError('bad-request', 'Stream can not be recorded');
    }
    const route = liveRouteOf(stream);
    if (!route) throw stream.isAnnounced ? interruption(stream) : notReady(stream);
    if (this.#of(stream).length >= MAX_RECORDINGS_PER_STREAM) {
      const limit = String(MAX_RECORDINGS_PER_STREAM);
      throw new ErizoError('limit', `A stream can have ${limit} recordings at once`);
    }
    const { name: roomName, serviceId } = room.options;
    const info: RecordingInfo = {
      id: randomInt(1, ID_LIMIT),
      streamId: stream.info.id,
      state: 'interrupted',
      startedAt: new Date().toISOString(),
      files: [],
    };
    const owners = { roomId: room.id, roomName, serviceId, clientId, holder: this.#holder };
    const recording = new Recording({ info, ...owners, lastPart: 0 }, this.#options);
    this.#held.set(info.id, recording);
    this.#streams.set(recording, stream);
    await recording.start(route.erizoId);
    return recording.info;
  }

  async stop(roomId: string, recordingId: number): Promise<RecordingInfo> {
    if (!this.#held.has(recordingId)) await this.#claim({ roomId, recordingId });
    const recording = this.#held.get(recordingId);
    if (recording?.record.roomId !== roomId || !recording.isOpen) throw notRecording();
    await recording.stop();
    return recording.info;
  }

  holds(recordingId: number): boolean {
    return this.#held.has(recordingId);
  }

  /** The stream has gone on at another node, which can claim its recordings once this resolves. */
  async release(stream: RoomStream): Promise<void> {
    const releases = this.#of(stream).map(async (recording) => {
      this.#streams.delete(recording);
      await recording.pause();
      this.#held.delete(recording.record.info.id);
    });
    await Promise.all(releases);
  }

  /** The stream has been announced, interrupted or restored. */
  onStreamChanged(stream: RoomStream): void {
    if (this.#isClosed) return;
    for (const recording of this.#of(stream)) void this.#follow(recording, stream);
  }

  onStreamRemoved(stream: RoomStream): void {
    if (this.#isClosed) return;
    for (const recording of this.#of(stream)) void recording.stop();
  }

  /** The stream was in the room under an earlier run, or another controller. */
  onStreamReturned(room: Room, stream: RoomStream): void {
    const streamId = stream.info.id;
    this.#claimThen({ roomId: room.id, streamId }, (recording) => {
      this.#streams.set(recording, stream);
      return room.find(streamId) === stream ? this.#follow(recording, stream) : recording.stop();
    });
  }

  onPartEnded(ended: EndedPart): void {
    this.#held.get(ended.recordingId)?.onPartEnded(ended);
  }

  #follow(recording: Recording, stream: RoomStream): Promise<void> {
    const route = liveRouteOf(stream);
    if (!route) return recording.pause();
    return recording.resume(route.erizoId, () => stream.route === route);
  }

  #of(stream: RoomStream): Recording[] {
    return [...this.#held.values()].filter(
      (recording) => recording.isOpen && this.#streams.get(recording) === stream,
    );
  }

  /** Returns those that it did not hold before. */
  async #claim(claim: RecordingClaim): Promise<Recording[]> {
    const params = { holder: this.#holder, claim };
    const { recordings } = await this.#options.nuve.request('claim-recordings', params);
    return recordings
      .filter(({ info }) => !this.#held.has(info.id))
      .map((record) => {
        const recording = new Recording(record, this.#options);
        this.#held.set(record.info.id, recording);
        return recording;
      });
  }

  #claimThen(claim: RecordingClaim, use: (recording: Recording) => Promise<void>): void {
    if (this.#isClosed) return;
    this.#claim(claim)
      .then((claimed) => Promise.all(this.#isClosed ? [] : claimed.map(use)))
      .catch((error: unknown) => {
        this.#options.log.warn({ reason: messageOf(error) }, 'Could not read open recordings');
      });
  }
}

export const notRecording = () => new ErizoError('not-found', 'This stream is not being recorded');

const notReady = ({ info }: RoomStream) =>
  new ErizoError('unavailable', `Stream ${String(info.id)} is not ready yet`);
