import { randomBytes } from 'node:crypto';
import type { Logger } from '../logging/logger.js';
import { writeLinkFrame } from '../protocol/resume.js';
import { Replay, type ReplayPool } from '../rpc/replay.js';
import type { Controller } from './controller.js';
import type { Session } from './session.js';

const HOLD_MS = 30_000;
const MAX_SUSPENDED = 10_000;
const POOL_SIZE = 64 * 1024 * 1024;

/** One socket, as a link uses it. */
export interface Line {
  readonly address?: string;
  send: (json: string) => void;
  /** Ends it for good, and tells the client why. */
  close(reason: string): void;
  setPaused(isPaused: boolean): void;
  /** Breaks it off in a way that the client takes for a fault of the network. */
  cut(): void;
}

/** The sessions that may go on over another socket. */
export class Resumptions {
  readonly pool: ReplayPool = { free: POOL_SIZE };
  readonly #byKey = new Map<string, Link>();
  /** The longest wait comes first. */
  readonly #suspended = new Map<Link, NodeJS.Timeout>();
  #isClosed = false;

  /** Moves a session to `line`, and returns its link; or else why it cannot be moved. */
  resume(key: string, received: number, line: Line): Link | string {
    const link = this.#byKey.get(key);
    if (!link) return 'The session has ended';
    // The session stays: this may be a late attempt that the client has since overtaken.
    if (!link.moveTo(line, received)) return 'The messages to resume from are no longer kept';
    this.#release(link);
    return link;
  }

  add(key: string, link: Link): void {
    this.#byKey.set(key, link);
  }

  hold(link: Link): void {
    if (this.#isClosed) {
      link.end();
      return;
    }
    if (this.#suspended.size >= MAX_SUSPENDED) {
      const [oldest] = this.#suspended.keys();
      oldest?.end(`The server has its limit of ${String(MAX_SUSPENDED)} suspended sessions`);
    }
    const expire = () => {
      link.end(`No resume within ${String(HOLD_MS / 1000)} s`);
    };
    this.#suspended.set(link, setTimeout(expire, HOLD_MS));
  }

  delete(key: string, link: Link): void {
    this.#byKey.delete(key);
    this.#release(link);
  }

  /** Ends every session. One whose join is still under way will end with its socket. */
  close(): void {
    this.#isClosed = true;
    for (const link of [...this.#byKey.values()]) link.end();
  }

  #release(link: Link): void {
    clearTimeout(this.#suspended.get(link));
    this.#suspended.delete(link);
  }
}

export interface LinkOptions {
  controller: Pick<Controller, 'accept'>;
  resumptions: Resumptions;
  log: Logger;
}

/** Carries one session over one line after another. Only the latest line is heard. */
export class Link {
  readonly #options: LinkOptions;
  readonly #replay: Replay;
  readonly #session: Session;
  #line: Line | undefined;
  /** Whoever has it can take over the session. */
  #key: string | undefined;
  #isPaused = false;
  #hasEnded = false;

  constructor(line: Line, options: LinkOptions) {
    this.#options = options;
    this.#line = line;
    this.#replay = new Replay(line.send, options.resumptions.pool);
    this.#session = options.controller.accept({
      address: line.address,
      send: (json) => {
        this.#replay.send(json);
        if (this.#replay.hasOverflowed) this.end('Too many messages waited for a resume');
      },
      close: (reason) => {
        this.#line?.close(reason);
        this.end();
      },
      setPaused: (isPaused) => {
        this.#isPaused = isPaused;
        this.#line?.setPaused(isPaused);
      },
      allowResume: () => {
        this.#allowResume();
      },
    });
  }

  get hasJoined(): boolean {
    return this.#session.hasJoined;
  }

  get canResume(): boolean {
    return this.#key !== undefined;
  }

  receive(line: Line, json: string): void {
    if (line !== this.#line) return;
    this.#replay.take(json);
    this.#session.receive(json);
  }

  /** Returns whether it was news. */
  acknowledge(count: number): boolean {
    return this.#replay.acknowledge(count);
  }

  moveTo(line: Line, received: number): boolean {
    if (!this.#replay.canResumeFrom(received)) return false;
    const previous = this.#line;
    this.#line = line;
    previous?.cut();
    line.setPaused(this.#isPaused);
    line.send(writeLinkFrame({ resumed: this.#replay.received }));
    this.#replay.resume(received, line.send);
    return true;
  }

  onClosed(line: Line, isDeliberate: boolean): void {
    if (line !== this.#line) return;
    this.#line = undefined;
    this.#replay.suspend();
    if (isDeliberate || !this.canResume) this.end();
    else this.#options.resumptions.hold(this);
  }

  /** Ends the session, and leaves the line to its owner. */
  end(reason?: string): void {
    if (this.#hasEnded) return;
    this.#hasEnded = true;
    if (reason) this.#options.log.info({ reason }, 'Ended a suspended session');
    if (this.#key) this.#options.resumptions.delete(this.#key, this);
    this.#key = this.#line = undefined;
    this.#replay.close();
    void this.#session.close();
  }

  #allowResume(): void {
    if (this.#key || !this.#line) return;
    this.#key = randomBytes(24).toString('base64url');
    this.#replay.isKeeping = this.#replay.isAcknowledging = true;
    this.#options.resumptions.add(this.#key, this);
    this.#line.send(writeLinkFrame({ resumable: this.#key }));
  }
}
