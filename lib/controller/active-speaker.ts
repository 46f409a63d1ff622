/** Reports come every 250 ms, and a cough fills one or two. */
const REPORTS_TO_TAKE_OVER = 3;
/** How much louder than the speaker, in dB, another must be to talk over them. */
const MARGIN = 6;
/** A silence shorter than this is a gap between words. */
const PAUSE_MS = 700;

/** Chooses a room's speaker, who stays so through silence until another takes over. */
export class ActiveSpeaker {
  readonly #onChange: (streamId: number | null) => void;
  #speaker: { streamId: number; level: number; heardAt: number } | undefined;
  /** By stream id: the reports in a row in which it was ahead of the speaker. */
  readonly #challengers = new Map<number, { reports: number; heardAt: number }>();

  constructor(onChange: (streamId: number | null) => void) {
    this.#onChange = onChange;
  }

  get streamId(): number | null {
    return this.#speaker?.streamId ?? null;
  }

  get level(): number {
    return this.#speaker?.level ?? 0;
  }

  /** Takes a choice that was made elsewhere. */
  set(streamId: number | null, level: number): void {
    if (streamId === this.streamId) return;
    this.#challengers.clear();
    this.#speaker = streamId === null ? undefined : { streamId, level, heardAt: performance.now() };
    this.#onChange(streamId);
  }

  /** `level` is loudness in dB, and 0 for silence. */
  hear(streamId: number, level: number): void {
    if (level === 0) return;
    const now = performance.now();
    const isRecent = ({ heardAt }: { heardAt: number }) => now - heardAt < PAUSE_MS;
    const speaker = this.#speaker;
    if (speaker?.streamId === streamId) {
      speaker.level = (speaker.level + level) / 2;
      speaker.heardAt = now;
      return;
    }
    if (speaker && isRecent(speaker) && level < speaker.level + MARGIN) {
      this.#challengers.delete(streamId);
      return;
    }
    const run = this.#challengers.get(streamId);
    const reports = run && isRecent(run) ? run.reports + 1 : 1;
    this.#challengers.set(streamId, { reports, heardAt: now });
    if (reports >= REPORTS_TO_TAKE_OVER) this.set(streamId, level);
  }

  /** The stream is muted or gone. */
  forget(streamId: number): void {
    this.#challengers.delete(streamId);
    if (this.streamId !== streamId) return;
    this.#speaker = undefined;
    this.#onChange(null);
  }
}
