import { overLimit, type Limits } from '../limits.js';

export interface QuotaRules<Value> {
  /** Whose quota a value counts against. */
  ownerOf: (value: Value) => string | undefined;
  /** What a value takes of each limit. */
  weigh: (value: Value) => Partial<Limits>;
}

/** How much of its limits each owner has taken in one table, as far as this node knows. */
export class Quota<Value> {
  readonly #taken = new Map<string, number>();
  readonly #rules: QuotaRules<Value>;
  readonly #limits: Limits;

  constructor(rules: QuotaRules<Value>, limits: Limits) {
    this.#rules = rules;
    this.#limits = limits;
  }

  /** Counts `next` in place of `old`. */
  replace(old: Value | undefined, next: Value | undefined): void {
    for (const { key, growth } of this.#changes(old, next)) {
      const taken = (this.#taken.get(key) ?? 0) + growth;
      if (taken > 0) this.#taken.set(key, taken);
      else this.#taken.delete(key);
    }
  }

  /** Why `next` cannot take the place of `old`, if it cannot. */
  refusalOf(old: Value | undefined, next: Value): Error | undefined {
    const passed = this.#changes(old, next).find(
      ({ key, name, growth }) =>
        growth > 0 && (this.#taken.get(key) ?? 0) + growth > this.#limits[name],
    );
    return passed && overLimit(this.#limits, passed.name);
  }

  /** Whether the owner of `value` has taken more than `share` of one of its limits. */
  isAbove(share: number, value: Value): boolean {
    return this.#changes(undefined, value).some(
      ({ key, name }) => (this.#taken.get(key) ?? 0) > share * this.#limits[name],
    );
  }

  #changes(old: Value | undefined, next: Value | undefined) {
    const { ownerOf, weigh } = this.#rules;
    const value = next ?? old;
    if (value === undefined) return [];
    const [before, after] = [old, next].map((each) => (each === undefined ? {} : weigh(each)));
    return (Object.keys(weigh(value)) as (keyof Limits)[]).map((name) => ({
      name,
      key: `${name} ${ownerOf(value) ?? ''}`,
      growth: (after?.[name] ?? 0) - (before?.[name] ?? 0),
    }));
  }
}
