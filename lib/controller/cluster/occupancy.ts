import type { Presence } from '../../protocol/mirror.js';

export interface OccupancyOptions {
  nodeId: string;
  /** The other nodes that have the room open. */
  peers: ReadonlyMap<string, Presence>;
  /** Each change must reach the peers, in order. */
  onChanged: () => void;
  report: (event: 'room-started' | 'room-finished') => void;
}

/**
 * Decides whether this node is the one to report that a room has started or finished. Of nodes
 * that open it at once, the lowest id starts it; of those that close it, the last finishes it.
 */
export class Occupancy {
  readonly #options: OccupancyOptions;
  #phase: Presence['phase'] = 'idle';
  #turn = 0;
  #hasHeardAll = false;

  constructor(options: OccupancyOptions) {
    this.#options = options;
  }

  get state(): Pick<Presence, 'phase' | 'turn'> {
    return { phase: this.#phase, turn: this.#turn };
  }

  /** The caller then tells every controller, and calls `onAllHeard` once they have answered. */
  open(): void {
    this.#hasHeardAll = false;
    this.#phase = 'opening';
  }

  onAllHeard(): void {
    this.#hasHeardAll = true;
    this.review();
  }

  close(): void {
    const turns = [...this.#options.peers.values()].map(({ turn }) => turn);
    this.#turn = Math.max(this.#turn, ...turns) + 1;
    this.#enter(this.#phase === 'open' ? 'closing' : 'idle');
    this.review();
  }

  /** Call it whenever the peers change. */
  review(): void {
    const { nodeId, peers, report } = this.#options;
    const those = (...phases: Presence['phase'][]) =>
      [...peers].filter(([, { phase }]) => phases.includes(phase));

    if (this.#phase === 'opening' && this.#hasHeardAll) {
      if (those('open', 'closing').length === 0) {
        if (those('opening').some(([id]) => id < nodeId)) return;
        report('room-started');
      }
      this.#enter('open');
    } else if (this.#phase === 'closing') {
      const isOvertaken = those('closing').some(
        ([id, { turn }]) => turn > this.#turn || (turn === this.#turn && id > nodeId),
      );
      if (!isOvertaken) {
        if (those('open', 'opening').length > 0) return;
        report('room-finished');
      }
      this.#enter('idle');
    }
  }

  #enter(phase: Presence['phase']): void {
    this.#phase = phase;
    this.#options.onChanged();
  }
}
