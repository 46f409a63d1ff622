/** A token bucket: an amount that may be spent at once, and comes back at a steady rate. */
export class Allowance {
  readonly #burst: number;
  readonly #perMs: number;
  #balance: number;
  #updatedAt = performance.now();

  constructor({ burst, perSecond }: { burst: number; perSecond: number }) {
    this.#burst = this.#balance = burst;
    this.#perMs = perSecond / 1000;
  }

  /** May run into debt. */
  spend(amount: number): void {
    this.#refill();
    this.#balance -= amount;
  }

  /** How long until it holds this amount; 0 if it does now. */
  msUntil(amount: number): number {
    this.#refill();
    return Math.max(0, Math.ceil((amount - this.#balance) / this.#perMs));
  }

  #refill(): void {
    const now = performance.now();
    this.#balance = Math.min(this.#burst, this.#balance + (now - this.#updatedAt) * this.#perMs);
    this.#updatedAt = now;
  }
}
