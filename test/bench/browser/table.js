const kilobytes = (bytes) => (bytes / 1000).toFixed(1);

const COLUMNS = {
  Streams: ({ streams }) => streams,
  PC: ({ singlePC }) => (singlePC ? 'single' : 'multiple'),
  'First frame, median (ms)': ({ atOnce }) => atOnce.medianMs,
  'Last (ms)': ({ atOnce }) => atOnce.slowestMs,
  'UDP ports': ({ atOnce }) => atOnce.udpSockets,
  'Signalling (kB)': ({ atOnce }) => kilobytes(atOnce.signallingBytes),
  'One more, median (ms)': ({ added }) => added.medianMs,
  'Slowest (ms)': ({ added }) => added.slowestMs,
  'Its signalling (kB)': ({ added }) => kilobytes(added.signallingBytes),
};

const describe = ({ width, height, frameRate, audio }) =>
  `${width}×${height} at ${frameRate} frames a second, ${audio ? 'with' : 'without'} sound`;

/** The results of `measureBrowser`, as Markdown. */
export function formatBrowser(results) {
  const { browser, sources, viewers, additions, addedTargetMs, passed, rows } = results;
  const line = (cells) => `| ${cells.join(' | ')} |`;
  const headings = Object.keys(COLUMNS);
  return [
    line(headings),
    line(headings.map(() => '---')),
    ...rows.map((row) => line(Object.values(COLUMNS).map((cell) => cell(row)))),
    '',
    `A viewer in ${browser} subscribes to all streams at once: ${describe(sources.tile)}.`,
    `Then it adds one more, ${additions} times: ${describe(sources.newcomer)}.`,
    `Each row comes from ${viewers} such viewers, one after another.`,
    `With single PC, one more must show in a median of ${addedTargetMs} ms or less: ` +
      (passed ? 'met.' : 'missed.'),
  ].join('\n');
}
