import type { Transport } from './transport.js';

/** Room for the line before each piece: its sender, its index and how many there are. */
const HEADER_BYTES = 128;
const MAX_MESSAGE_BYTES = 64 * 1024 * 1024;
const NEWLINE = 0x0a;

interface Unfinished {
  pieces: Buffer[];
  bytes: number;
}

/** Carries text of any length between nodes, in pieces that the broker accepts. */
export class Post {
  readonly #transport: Transport;
  readonly #nodeId: string;
  /** By sender, which never interleaves two messages. */
  readonly #unfinished = new Map<string, Unfinished>();

  constructor(transport: Transport, nodeId: string) {
    this.#transport = transport;
    this.#nodeId = nodeId;
  }

  /** Returns whether the bus was there to take it. */
  send(subject: string, text: string): boolean {
    if (!this.#transport.isConnected) return false;
    const whole = Buffer.from(text);
    const size = this.#transport.maxMessageBytes - HEADER_BYTES;
    const count = Math.ceil(whole.length / size);
    for (let index = 0; index < count; index++) {
      const header = Buffer.from(`${[this.#nodeId, index, count].join(' ')}\n`);
      const piece = whole.subarray(index * size, (index + 1) * size);
      this.#transport.publish(subject, Buffer.concat([header, piece]));
    }
    return true;
  }

  /** Each message is delivered in its own turn. */
  listen(subject: string, onMessage: (text: string, from: string) => void): () => void {
    let isListening = true;
    const unsubscribe = this.#transport.subscribe(subject, (data) => {
      const message = this.#assemble(Buffer.from(data.buffer, data.byteOffset, data.length));
      if (!message) return;
      setImmediate(() => {
        if (isListening) onMessage(message.text, message.from);
      });
    });
    return () => {
      isListening = false;
      unsubscribe();
    };
  }

  forget(nodeId: string): void {
    this.#unfinished.delete(nodeId);
  }

  #assemble(data: Buffer): { text: string; from: string } | undefined {
    const end = data.subarray(0, HEADER_BYTES).indexOf(NEWLINE);
    const [from = '', index, count] = data.toString('latin1', 0, end).split(' ');
    const message = index === '0' ? { pieces: [], bytes: 0 } : this.#unfinished.get(from);
    this.#unfinished.delete(from);
    if (message?.pieces.length !== Number(index)) return undefined; // a piece was lost
    message.pieces.push(data.subarray(end + 1));
    message.bytes += data.length;
    if (message.pieces.length === Number(count)) {
      return { text: Buffer.concat(message.pieces).toString(), from };
    }
    if (message.bytes < MAX_MESSAGE_BYTES) this.#unfinished.set(from, message);
    return undefined;
  }
}
