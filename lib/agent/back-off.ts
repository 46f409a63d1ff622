/** The least time between two launches in one slot, so that nothing can spin. */
const LEAST_INTERVAL_MS = 1000;
const LONGEST_INTERVAL_MS = 16_000;

/** Keeps a slot empty for a while after its process has ended, longer after each false start. */
export class BackOff {
  readonly #falseStarts = new Map<number, number>();
  readonly #resting = new Map<number, NodeJS.Timeout>();

  constructor(private readonly onRested: () => void) {}

  get isAnyResting(): boolean {
    return this.#resting.size > 0;
  }

  isResting(index: number): boolean {
    return this.#resting.has(index);
  }

  afterFalseStart(index: number): void {
    const earlier = this.#falseStarts.get(index) ?? 0;
    this.#falseStarts.set(index, earlier + 1);
    this.#rest(index, Math.min(LEAST_INTERVAL_MS * 2 ** earlier, LONGEST_INTERVAL_MS));
  }

  afterService(index: number, livedMs: number): void {
    this.#falseStarts.delete(index);
    if (livedMs < LEAST_INTERVAL_MS) this.#rest(index, LEAST_INTERVAL_MS - livedMs);
  }

  close(): void {
    for (const timer of this.#resting.values()) clearTimeout(timer);
  }

  #rest(index: number, durationMs: number): void {
    const end = () => {
      this.#resting.delete(index);
      this.onRested();
    };
    this.#resting.set(index, setTimeout(end, durationMs));
  }
}
