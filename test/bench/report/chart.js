import { columnsIn, measured, PRODUCT, serverName, serversIn } from './columns.js';

const MARGIN = 24;
const PANEL_WIDTH = 372;
const PANEL_GAP = 28;
const PANELS_ACROSS = 2;
const HEADING_HEIGHT = 46;
const ROW_HEIGHT = 28;
const BAR_HEIGHT = 18;
const NAME_WIDTH = 80;
const VALUE_WIDTH = 52;

// The chart has its own background, since a page's theme need not be the system's.
const STYLE = `
  text { font: 13px system-ui, 'Segoe UI', Helvetica, Arial, sans-serif; fill: #1f2328 }
  .card { fill: #fff; stroke: #d1d9e0 }
  .title { font-size: 15px; font-weight: 600 }
  .note { font-size: 12px; fill: #59636e }
  .bar { fill: #afb8c1 }
  .range { stroke: #1f2328; fill: none }
  .product .bar { fill: #3987e5 }
  .product text { font-weight: 600 }
  @media (prefers-color-scheme: dark) {
    text { fill: #f0f6fc }
    .card { fill: #0d1117; stroke: #3d444d }
    .note { fill: #9198a1 }
    .bar { fill: #59636e }
    .range { stroke: #f0f6fc }
  }
`;

const escape = (content) => content.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);
const text = (x, y, content, style) =>
  `<text x="${x}" y="${y}"${style ? ` class="${style}"` : ''}>${escape(content)}</text>`;
const group = (x, y, parts, attributes = '') =>
  [`<g transform="translate(${x} ${y})"${attributes}>`, ...parts, '</g>'].join('\n');

function bar(figures, largest, format) {
  const baseline = BAR_HEIGHT - 4;
  if (!figures) return [text(NAME_WIDTH, baseline, 'not measured', 'note')];
  const scale = (PANEL_WIDTH - NAME_WIDTH - VALUE_WIDTH) / (largest || 1);
  const [median, min, max] = [figures.median, figures.min, figures.max].map((value) =>
    Math.round(Math.max(1, value * scale)),
  );
  const range = `M${NAME_WIDTH + min} ${BAR_HEIGHT / 2 - 3}v6m0-3h${max - min}m0-3v6`;
  return [
    `<rect class="bar" x="${NAME_WIDTH}" width="${median}" height="${BAR_HEIGHT}" rx="2"/>`,
    ...(max > min ? [`<path class="range" d="${range}"/>`] : []),
    text(NAME_WIDTH + max + 7, baseline, format(figures.median)),
  ];
}

function panel(results, column) {
  const servers = serversIn(results);
  const figures = servers.map((server) => measured(results, column, server));
  const largest = Math.max(...figures.map((each) => each?.max ?? 0));
  const rows = servers.map((server, index) =>
    group(
      0,
      HEADING_HEIGHT + index * ROW_HEIGHT,
      [text(0, BAR_HEIGHT - 4, serverName(server)), ...bar(figures[index], largest, column.format)],
      server === PRODUCT ? ' class="product"' : '',
    ),
  );
  const better = column.isHigherBetter ? 'higher' : 'lower';
  return [
    text(0, 14, column.title, 'title'),
    text(0, 33, `${column.unit}; ${better} is better`, 'note'),
    ...rows,
  ];
}

/** An SVG with a panel of bars for each figure. Every scale starts at zero. */
export function chart(results) {
  const columns = columnsIn(results);
  const panelHeight = HEADING_HEIGHT + serversIn(results).length * ROW_HEIGHT + 16;
  const panels = columns.map((column, index) =>
    group(
      MARGIN + (index % PANELS_ACROSS) * (PANEL_WIDTH + PANEL_GAP),
      MARGIN + Math.floor(index / PANELS_ACROSS) * panelHeight,
      panel(results, column),
    ),
  );
  const footer = MARGIN + Math.ceil(columns.length / PANELS_ACROSS) * panelHeight + 6;
  const width = 2 * MARGIN + PANELS_ACROSS * (PANEL_WIDTH + PANEL_GAP) - PANEL_GAP;
  const height = footer + MARGIN - 4;
  const note = `Bars are medians over rounds, and lines their range. Loopback, ${results.machine.cpu}.`;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img">`,
    `<title>${escape(`The costs of ${serversIn(results).map(serverName).join(', ')}`)}</title>`,
    `<style>${STYLE}</style>`,
    `<rect class="card" x="0.5" y="0.5" width="${width - 1}" height="${height - 1}" rx="8"/>`,
    ...panels,
    text(MARGIN, footer, note, 'note'),
    '</svg>\n',
  ].join('\n');
}
