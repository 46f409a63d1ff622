// The figures that the table and the chart both show.

const fixed = (digits) => (value) => value.toFixed(digits);
const whole = (value) => Math.round(value).toLocaleString('en-US');

export const PRODUCT = 'erizo-one';
const SERVER_NAMES = { janus: 'Janus' };

export const serverName = (server) => SERVER_NAMES[server] ?? server;

export const COLUMNS = [
  {
    title: '1 to 100',
    unit: 'CPU µs per packet',
    scenario: 'broadcast',
    figure: 'cpuMicrosPerPacket',
    format: fixed(1),
  },
  {
    title: 'Meeting of 10',
    unit: 'CPU µs per packet',
    scenario: 'meeting',
    figure: 'cpuMicrosPerPacket',
    format: fixed(1),
  },
  {
    title: 'p99 delay at 1 to 100',
    unit: 'ms',
    scenario: 'broadcast',
    figure: 'delayP99Ms',
    format: fixed(1),
  },
  {
    title: 'Memory per subscriber',
    unit: 'KiB',
    scenario: 'broadcast',
    figure: 'kibPerSubscriber',
    format: whole,
  },
  {
    title: 'Subscribers per core',
    unit: 'under 0.1% loss',
    scenario: 'capacity',
    figure: 'subscribers',
    format: whole,
    isHigherBetter: true,
  },
];

/** The product first, then the others as they were run. */
export function serversIn({ rows }) {
  const servers = [...new Set(rows.map(({ server }) => server))];
  return servers.sort((a, b) => Number(b === PRODUCT) - Number(a === PRODUCT));
}

/** `{median, min, max}`, or undefined if the scenario was not run or every round failed. */
export function measured({ rows }, { scenario, figure }, server) {
  const row = rows.find((each) => each.scenario === scenario && each.server === server);
  if (!Number.isFinite(row?.median?.[figure])) return undefined;
  return { median: row.median[figure], min: row.min[figure], max: row.max[figure] };
}

export const columnsIn = (results) =>
  COLUMNS.filter((column) =>
    serversIn(results).some((server) => measured(results, column, server)),
  );
