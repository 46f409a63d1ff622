// Draws the rates and the queue of each simulated case, side by side, as an SVG image.
const PANEL = { width: 400, height: 90 };
const MARGIN = { left: 45, top: 58 };
const COLUMN_WIDTH = 460;
const ROW_HEIGHT = 145;
const COLOURS = ['#0072b2', '#009e73', '#cc79a7', '#e69f00', '#56b4e9'];
const TCP_COLOUR = '#aaa';

const label = (x, y, text, anchor = 'start') =>
  `<text x="${x}" y="${y}" text-anchor="${anchor}">${text}</text>`;

/** Each line has one value per second, which is undefined before its flow starts. */
function panel({ column, row, title, top, lines }) {
  const seconds = lines[0].values.length;
  const x = (second) => ((second / seconds) * PANEL.width).toFixed(1);
  const y = (value) => ((1 - Math.min(value / top, 1)) * PANEL.height).toFixed(1);
  const draw = ({ values, colour, dashed }) => {
    const points = values.flatMap((value, second) =>
      value === undefined ? [] : `${x(second + 0.5)},${y(value)}`,
    );
    const dashes = dashed ? ' stroke-dasharray="4 3"' : '';
    return `<polyline fill="none" stroke="${colour}"${dashes} points="${points.join(' ')}"/>`;
  };
  return [
    `<g transform="translate(${MARGIN.left + column * COLUMN_WIDTH} ${MARGIN.top + row * ROW_HEIGHT})">`,
    `<rect width="${PANEL.width}" height="${PANEL.height}" fill="none" stroke="#ddd"/>`,
    label(0, -7, title),
    label(-5, 9, top, 'end'),
    label(-5, PANEL.height, 0, 'end'),
    label(PANEL.width, PANEL.height + 14, `${seconds} s`, 'end'),
    ...lines.map(draw),
    '</g>',
  ];
}

function panels({ name, hasTcp, encoder: { seconds } }, row) {
  const capacity = seconds.map((second) => second.capacity / 1e6);
  const delay = seconds.map((second) => second.delay);
  const flows = seconds.at(-1).rates.map((_, flow) => ({
    values: seconds.map(({ rates }) => (flow < rates.length ? rates[flow] / 1e6 : undefined)),
    colour: hasTcp ? [TCP_COLOUR, COLOURS[0]][flow] : COLOURS[flow],
  }));
  return [
    ...panel({
      column: 0,
      row,
      title: `${name}: Mbit/s`,
      top: Math.floor(Math.max(...capacity)) + 1,
      lines: [{ values: capacity, colour: '#000', dashed: true }, ...flows],
    }),
    ...panel({
      column: 1,
      row,
      title: 'Queue, 95th percentile of each second: ms',
      top: Math.ceil(Math.max(...delay, 300) / 100) * 100,
      lines: [
        { values: delay.map(() => 150), colour: '#000', dashed: true },
        { values: delay, colour: '#d55e00' },
      ],
    }),
  ];
}

export function plot(cases) {
  const width = 2 * COLUMN_WIDTH;
  const height = MARGIN.top + cases.length * ROW_HEIGHT - 25;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" font-family="sans-serif" font-size="12">`,
    `<rect width="${width}" height="${height}" fill="#fff"/>`,
    label(MARGIN.left, 22, 'Colours: media flows. Grey: TCP. Dashed: the capacity, and 150 ms.'),
    ...cases.flatMap(panels),
    '</svg>\n',
  ].join('\n');
}
