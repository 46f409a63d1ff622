import type { Flow } from './flow.js';
import type { Controller } from './signalling.js';
import { stateOf } from './stream.js';

/** After the last flow has moved, the old publications go on while their subscribers switch. */
const LINGER_MS = 2000;
const POLL_MS = 200;
/** An old track that has been still for this many polls has nothing left to lose. */
const STILL_POLLS = 5;
/** In Firefox, a `getStats` that `close` overtakes never settles. */
const STATS_TIMEOUT_MS = 2000;

const pause = (ms: number) => new Promise<undefined>((resolve) => setTimeout(resolve, ms));

/** The time in which a client has two sessions. Each flow uses the old one until the new one works. */
export class Move {
  readonly former: Controller;
  readonly #flows: Flow[];
  readonly #onDone: () => void;
  #linger: ReturnType<typeof setTimeout> | undefined;

  constructor(former: Controller, flows: Flow[], onDone: () => void) {
    this.former = former;
    this.#flows = flows;
    this.#onDone = onDone;
    for (const flow of flows) flow.isMoving = flow.stage === 'negotiated';
  }

  get isUnfinished(): boolean {
    return this.#flows.some((flow) => flow.isMoving && !flow.hasEnded);
  }

  review(): void {
    if (!this.isUnfinished) this.#linger ??= setTimeout(this.#onDone, LINGER_MS);
  }

  /** The old session is over. Returns whether some flow still needed it. */
  end(): boolean {
    const wasNeeded = this.isUnfinished;
    clearTimeout(this.#linger);
    for (const flow of this.#flows) {
      flow.isMoving = false;
      if (flow.spec.sends) flow.closeRetired();
    }
    return wasNeeded;
  }
}

/** Resolves when a moving subscription's new tracks are as good as its old ones, or are not wanted. */
export async function whenDelivering(
  { carrier, retired, stream }: Flow,
  tracks: MediaStreamTrack[],
  isWanted: () => boolean,
): Promise<void> {
  const kind = tracks.some((track) => track.kind === 'video') ? 'video' : 'audio';
  const track = tracks.find((each) => each.kind === kind);
  const oldTrack = stateOf(stream).track(kind);
  let oldCount = 0;
  let stillPolls = 0;
  while (isWanted() && (await countReceived(carrier?.peerConnection, track)) === 0) {
    const count = await countReceived(retired?.peerConnection, oldTrack);
    stillPolls = count === oldCount && carrier?.isConnected ? stillPolls + 1 : 0;
    if (stillPolls >= STILL_POLLS) return;
    oldCount = count;
    await pause(POLL_MS);
  }
}

/** Decoded frames of video, or packets of audio. A track's `unmute` may come before either. */
async function countReceived(
  peerConnection: RTCPeerConnection | undefined,
  track: MediaStreamTrack | undefined,
): Promise<number> {
  let count = 0;
  const asked = peerConnection?.getStats(track).catch(() => undefined);
  const report = await Promise.race([asked, pause(STATS_TIMEOUT_MS)]);
  report?.forEach((stats: RTCInboundRtpStreamStats) => {
    if (stats.type !== 'inbound-rtp') return;
    count += (stats.kind === 'video' ? stats.framesDecoded : stats.packetsReceived) ?? 0;
  });
  return count;
}
