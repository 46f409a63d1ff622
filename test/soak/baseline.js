/** By how much each may end above its baseline. Caches and pools follow the peak. */
const ALLOWANCES = { heapKib: 1024, nativeKib: 16_384, descriptors: 0, threads: 0, timers: 0 };

/** Names what each process holds too much of. */
export function excesses(baseline, now, { judgesMemory }) {
  const judged = Object.keys(ALLOWANCES).filter((key) => judgesMemory || !key.endsWith('Kib'));
  return Object.entries(baseline).flatMap(([name, before]) =>
    judged
      .filter((key) => !(now[name]?.[key] <= before[key] + ALLOWANCES[key]))
      .map((key) => `${name}: ${key} went from ${before[key]} to ${now[name]?.[key]}`),
  );
}
