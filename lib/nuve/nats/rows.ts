import { createHash, randomBytes } from 'node:crypto';
import type { Bucket } from './bucket.js';

const READ_AT_ONCE = 100;
/** Far longer than a write takes, whatever the nodes' clocks differ by. */
const LINK_ABANDONED_AFTER_MS = 10 * 60_000;

/** The parts of a key. Each is hashed, so any text will do. */
export type Path = (string | number | undefined)[];

interface Stored<Value> {
  value: Value;
  /** The revision that made the row. Absent in that revision itself. */
  position?: number;
  /** The revision of each of its links, by key. */
  links: Record<string, number>;
}

export interface Row<Value> extends Required<Stored<Value>> {
  id: string;
  revision: number;
}

/** A row, or what it takes to make it. */
export type Slot<Value> = Row<Value> | { id: string; revision: number; value?: undefined };

const hash = (part: Path[number] | Path) =>
  createHash('sha256')
    .update(JSON.stringify([part]))
    .digest('base64url')
    .slice(0, 22);

export const idOf = (path: Path) => hash(path);
const linkPrefix = (path: Path) => ['link', ...path.map(hash)].join('.');
const idInLink = (key: string) => key.split('.').at(-2) ?? '';

export const oldestFirst = (a: { position: number }, b: { position: number }) =>
  a.position - b.position;

export async function inBatches<Item>(items: Item[], work: (item: Item) => Promise<unknown>) {
  for (let start = 0; start < items.length; start += READ_AT_ONCE) {
    await Promise.all(items.slice(start, start + READ_AT_ONCE).map(work));
  }
}

/**
 * Rows in a bucket, at `row.ID`, and the links that list them, at `link.PATH.ID.STAMP`. A link is
 * written before its row and counts only while the row names it, so one write changes them all.
 */
export class Rows<Value> {
  readonly #bucket: Bucket;
  readonly #listsOf: (value: Value) => Path[];

  constructor(bucket: Bucket, listsOf: (value: Value) => Path[] = () => []) {
    this.#bucket = bucket;
    this.#listsOf = listsOf;
  }

  async read(id: string): Promise<Slot<Value>> {
    const { value: stored, revision } = await this.#bucket.get<Stored<Value>>(`row.${id}`);
    return stored ? { position: revision, ...stored, id, revision } : { id, revision };
  }

  /** Without a value, it removes the row. False if the row has changed since it was read. */
  async write(slot: Slot<Value>, value: Value | undefined): Promise<boolean> {
    const { links: before = {}, position } = slot as Partial<Row<Value>>;
    const links = value === undefined ? {} : await this.#link(slot.id, value, before);
    const stored = value === undefined ? undefined : { value, position, links };
    const revision = await this.#bucket.set(`row.${slot.id}`, stored, slot.revision);

    const [kept, others] = revision === undefined ? [before, links] : [links, before];
    const litter = Object.entries(others).flatMap(([key, at]) => (key in kept ? [] : [at]));
    if (revision !== undefined && value === undefined) litter.push(revision);
    // The change is made. What cannot be dropped now is left to a sweep.
    await Promise.allSettled(litter.map((at) => this.#bucket.drop(at)));
    return revision !== undefined;
  }

  /** The rows of the lists whose paths begin with `path`, oldest first. */
  async list(path: Path): Promise<Row<Value>[]> {
    const prefix = linkPrefix(path);
    const ids = (await this.#bucket.keys(prefix)).map(idInLink);
    const rows: Row<Value>[] = [];
    await inBatches([...new Set(ids)], async (id) => {
      const row = await this.read(id);
      if ('links' in row && Object.keys(row.links).some((key) => key.startsWith(prefix))) {
        rows.push(row);
      }
    });
    return rows.sort(oldestFirst);
  }

  async ids(): Promise<string[]> {
    return (await this.#bucket.keys('row')).map((key) => key.slice('row.'.length));
  }

  /** Visits each row, and drops what a node left behind when it failed in mid-write. */
  async sweep(visit: (row: Row<Value>) => Promise<void>): Promise<void> {
    const abandonedBefore = Date.now() - LINK_ABANDONED_AFTER_MS;
    const unclaimed = new Set(await this.#bucket.keys('link'));
    await inBatches(await this.ids(), async (id) => {
      const slot = await this.read(id);
      if ('links' in slot) {
        for (const key of Object.keys(slot.links)) unclaimed.delete(key);
        await visit(slot);
      } else if (slot.revision > 0) await this.#bucket.drop(slot.revision);
    });
    await inBatches([...unclaimed], async (key) => {
      const { value: madeAt = Infinity, revision } = await this.#bucket.get<number>(key);
      if (madeAt >= abandonedBefore) return;
      // A long list of keys comes in pages, and may have missed its row.
      const slot = await this.read(idInLink(key));
      if (!('links' in slot && key in slot.links)) await this.#bucket.drop(revision);
    });
  }

  async #link(id: string, value: Value, existing: Row<Value>['links']) {
    const links: Row<Value>['links'] = {};
    for (const path of this.#listsOf(value)) {
      const prefix = `${linkPrefix(path)}.${id}.`;
      // With a stamp of its own, no other writer can drop it.
      const key =
        Object.keys(existing).find((each) => each.startsWith(prefix)) ??
        prefix + randomBytes(8).toString('hex');
      links[key] = existing[key] ?? (await this.#bucket.set(key, Date.now(), 0)) ?? 0;
    }
    return links;
  }
}
