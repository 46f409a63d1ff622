import { columnsIn, measured, serverName, serversIn } from './columns.js';

const DETAILS = [
  ['Subscribers', 'subscribers', 0],
  ['Packets/s', 'packetsPerSecond', 0],
  ['CPU µs per packet', 'cpuMicrosPerPacket', 2],
  ['Loss %', 'lossPercent', 3],
  ['p50 ms', 'delayP50Ms', 1],
  ['p99 ms', 'delayP99Ms', 1],
  ['Server CPU %', 'serverCpuPercent', 0],
  ['Generator CPU %', 'generatorCpuPercent', 0],
];
const NOT_MEASURED = '–';

/** The first `labels` columns are aligned left, and the figures right. */
function markdown(rows, labels) {
  const widths = rows[0].map((_, at) => Math.max(3, ...rows.map((row) => row[at].length)));
  const pad = (text, at) => (at < labels ? text.padEnd(widths[at]) : text.padStart(widths[at]));
  const rule = widths.map((width, at) => (at < labels ? '-' : ':').padStart(width, '-'));
  return [rows[0], rule, ...rows.slice(1)]
    .map((row) => `| ${row.map(pad).join(' | ')} |\n`)
    .join('');
}

function withSpread(figures, format) {
  if (!figures) return NOT_MEASURED;
  const [median, min, max] = [figures.median, figures.min, figures.max].map(format);
  return min === max ? median : `${median} (${min}–${max})`;
}

/**
 * The comparison: a line for each server, with the median and the range of its rounds. Empty if no
 * scenario with a column was measured.
 */
export function table(results) {
  const columns = columnsIn(results);
  if (columns.length === 0) return '';
  const lines = serversIn(results).map((server) => [
    `${serverName(server)} ${results.versions[server] ?? ''}`.trim(),
    ...columns.map((column) => withSpread(measured(results, column, server), column.format)),
  ]);
  return markdown([['Server', ...columns.map((it) => `${it.title}, ${it.unit}`)], ...lines], 1);
}

/** Every scenario's medians, with what says whether to trust them: loss, load and failed rounds. */
export function detailTable({ rows }) {
  if (rows.length === 0) return '';
  const lines = rows.map(({ scenario, server, median, rounds, failures }) => [
    scenario,
    serverName(server),
    ...DETAILS.map(([, figure, digits]) => median?.[figure]?.toFixed(digits) ?? NOT_MEASURED),
    `${rounds.length} of ${rounds.length + failures.length}`,
  ]);
  const titles = ['Scenario', 'Server', ...DETAILS.map(([title]) => title), 'Rounds completed'];
  return markdown([titles, ...lines], 2);
}
