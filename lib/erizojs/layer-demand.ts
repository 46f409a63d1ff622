/** Restarting a layer costs a keyframe and a slow climb, so one is kept a while after its last use. */
const LINGER_MS = 5000;

/** How many of its lowest simulcast layers a publisher must send. No step depends on the crowd's size. */
export class LayerDemand {
  readonly #onChange: (count: number) => void;
  /** By spatial layer: the subscribers that want it as their highest. */
  readonly #wanting: number[];
  /** By a count that was needed until lately. */
  readonly #lingering = new Map<number, NodeJS.Timeout>();
  #count = 1;
  #isStopped = false;

  constructor(layers: number, onChange: (count: number) => void) {
    this.#onChange = onChange;
    this.#wanting = Array<number>(layers).fill(0);
  }

  get count(): number {
    return this.#count;
  }

  /** Asks for all of them for a while, for those who are about to subscribe. */
  offerAll(): void {
    this.#linger(this.#wanting.length);
    this.#update();
  }

  /** One subscriber now wants another spatial layer; -1 is none. */
  move(from: number, to: number): void {
    if (this.#isStopped) return;
    const before = this.#needed();
    this.#tally(from, -1);
    this.#tally(to, 1);
    if (this.#needed() < before) this.#linger(before);
    this.#update();
  }

  stop(): void {
    this.#isStopped = true;
    for (const timer of this.#lingering.values()) clearTimeout(timer);
  }

  #tally(spatial: number, change: number): void {
    if (spatial < 0) return;
    const index = Math.min(spatial, this.#wanting.length - 1);
    this.#wanting[index] = (this.#wanting[index] ?? 0) + change;
  }

  /** The lowest always runs, so that a first subscriber has a picture at once. */
  #needed(): number {
    return Math.max(1, ...this.#wanting.map((wanting, index) => (wanting > 0 ? index + 1 : 0)));
  }

  #linger(count: number): void {
    clearTimeout(this.#lingering.get(count));
    const end = () => {
      this.#lingering.delete(count);
      this.#update();
    };
    this.#lingering.set(count, setTimeout(end, LINGER_MS));
  }

  #update(): void {
    const count = Math.max(this.#needed(), ...this.#lingering.keys());
    if (count === this.#count) return;
    this.#count = count;
    this.#onChange(count);
  }
}
