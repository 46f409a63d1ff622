import type { ErizoInfo } from '../protocol/agent.js';
import type { ErizoProcess } from './erizo-process.js';
import type { HealthWatch } from './health.js';

export type Process = Pick<
  ErizoProcess,
  'started' | 'exited' | 'remote' | 'cpu' | 'warning' | 'stop' | 'kill'
>;

/** One of an agent's processes, from its launch to its exit, and the streams placed on it. */
export class Slot {
  /** Set once it serves. */
  info: ErizoInfo | undefined;
  health: HealthWatch | undefined;
  isStopping = false;
  wasTaken = false;
  streams = 0;
  idleSince = performance.now();
  readonly #streamsByRoom = new Map<string, number>();

  constructor(
    readonly index: number,
    readonly erizoId: string,
    readonly child: Process,
  ) {}

  get rooms(): number {
    return this.#streamsByRoom.size;
  }

  get isOverloaded(): boolean {
    return this.health?.latest.overloaded ?? false;
  }

  take(roomId: string): void {
    this.wasTaken = true;
    this.#streamsByRoom.set(roomId, (this.#streamsByRoom.get(roomId) ?? 0) + 1);
    this.streams++;
  }

  giveBack(roomId: string): void {
    const count = this.#streamsByRoom.get(roomId);
    if (count === undefined) return;
    if (count === 1) this.#streamsByRoom.delete(roomId);
    else this.#streamsByRoom.set(roomId, count - 1);
    if (--this.streams === 0) this.idleSince = performance.now();
  }

  stop(): Promise<void> {
    this.isStopping = true;
    return this.child.stop();
  }

  kill(): void {
    this.isStopping = true;
    this.child.kill();
  }
}
