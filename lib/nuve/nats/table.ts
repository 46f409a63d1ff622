import { ErizoError } from '../../protocol/errors.js';
import type { Limits } from '../limits.js';
import type { Bucket } from './bucket.js';
import { Quota, type QuotaRules } from './quota.js';
import { idOf, inBatches, oldestFirst, Rows, type Path, type Row } from './rows.js';

/** Each lost race is another's win, so this is how many may change one row at once. */
const MAX_ATTEMPTS = 500;
/** A table this small is surveyed in an instant. */
const FEW_ROWS = 1000;
/** So that a service at its limit cannot keep a node surveying. */
const REST_PER_FEW_ROWS_MS = 500;
/** Expendable rows go until this share of the limit is left, so that one survey makes way for many. */
const SHARE_AFTER_THINNING = 0.99;

export const REMOVE = Symbol('remove');

export interface TableRules<Value> extends QuotaRules<Value> {
  /** The lists that a value is in. */
  listsOf?: (value: Value) => Path[];
  /** From then on it may be dropped, in epoch milliseconds. */
  expiryOf?: (value: Value) => number;
  /** Whether it may be dropped to make way for another of its owner. */
  isExpendable?: (value: Value) => boolean;
}

/**
 * A bounded table that many nodes change. A shared counter would have every join contend for one
 * key, so each node counts for itself and learns of the others' rows by a survey, which also drops
 * what has expired. It surveys before it refuses, and once it has added as many rows as it last found.
 */
export class Table<Value> {
  readonly #rows: Rows<Value>;
  readonly #rules: TableRules<Value>;
  readonly #limits: Limits;
  #quota: Quota<Value>;
  #survey: Promise<void> | undefined;
  #additionsUntilSurvey = FEW_ROWS;
  #restsUntil = 0;

  constructor(bucket: Bucket, rules: TableRules<Value>, limits: Limits) {
    this.#rows = new Rows(bucket, rules.listsOf);
    this.#rules = rules;
    this.#limits = limits;
    this.#quota = new Quota(rules, limits);
  }

  /** A large table is surveyed while it is in use. */
  async start(): Promise<void> {
    if ((await this.#rows.ids()).length <= FEW_ROWS) await this.#surveyOnce();
    else this.#surveyInBackground();
  }

  async get(key: Path): Promise<Value | undefined> {
    return (await this.#rows.read(idOf(key))).value;
  }

  /** Oldest first. */
  async list(path: Path): Promise<Value[]> {
    return (await this.#rows.list(path)).map(({ value }) => value);
  }

  /** `decide` may be called more than once, and declines with undefined. False if it declined. */
  async change(
    key: Path,
    decide: (old: Value | undefined) => Value | typeof REMOVE | undefined,
  ): Promise<boolean> {
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const slot = await this.#rows.read(idOf(key));
      const decision = decide(slot.value);
      if (decision === undefined) return false;
      const next = decision === REMOVE ? undefined : decision;
      const quota = await this.#reserve(slot.value, next);
      let isWritten = false;
      try {
        isWritten = await this.#rows.write(slot, next);
      } finally {
        if (!isWritten) quota.replace(next, slot.value);
      }
      if (isWritten) return true;
    }
    throw new ErizoError('unavailable', 'Too many are changing this at once. Try again');
  }

  /** False if the key has a value. */
  add(key: Path, value: Value): Promise<boolean> {
    return this.change(key, (old) => (old === undefined ? value : undefined));
  }

  async put(key: Path, value: Value): Promise<void> {
    await this.change(key, () => value);
  }

  /** False if the key had no value. */
  remove(key: Path): Promise<boolean> {
    return this.change(key, (old) => (old === undefined ? undefined : REMOVE));
  }

  async #reserve(old: Value | undefined, next: Value | undefined): Promise<Quota<Value>> {
    if (next !== undefined) {
      const mayBeFull = this.#quota.refusalOf(old, next) !== undefined;
      if (mayBeFull && performance.now() >= this.#restsUntil) await this.#surveyOnce();
      const refusal = this.#quota.refusalOf(old, next);
      if (refusal) throw refusal;
      if (old === undefined && --this.#additionsUntilSurvey <= 0) this.#surveyInBackground();
    }
    this.#quota.replace(old, next);
    return this.#quota;
  }

  #surveyInBackground(): void {
    this.#additionsUntilSurvey = FEW_ROWS;
    // The bucket has reported the fault.
    this.#surveyOnce().catch(() => undefined);
  }

  #surveyOnce(): Promise<void> {
    return (this.#survey ??= this.#takeSurvey().finally(() => (this.#survey = undefined)));
  }

  async #takeSurvey(): Promise<void> {
    const { expiryOf = () => Infinity, isExpendable } = this.#rules;
    const quota = new Quota(this.#rules, this.#limits);
    const expendable: Row<Value>[] = [];
    let found = 0;
    await this.#rows.sweep(async (row) => {
      if (expiryOf(row.value) <= Date.now() && (await this.#rows.write(row, undefined))) return;
      found++;
      quota.replace(undefined, row.value);
      if (isExpendable?.(row.value)) expendable.push(row);
    });
    const surplus = expendable.sort(oldestFirst).filter(({ value }) => {
      const isSurplus = quota.isAbove(SHARE_AFTER_THINNING, value);
      if (isSurplus) quota.replace(value, undefined);
      return isSurplus;
    });
    await inBatches(surplus, (row) => this.#rows.write(row, undefined));
    this.#quota = quota;
    this.#additionsUntilSurvey = Math.max(FEW_ROWS, found);
    this.#restsUntil = performance.now() + Math.floor(found / FEW_ROWS) * REST_PER_FEW_ROWS_MS;
  }
}
