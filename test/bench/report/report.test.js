import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { chart, detailTable, table, writeReport } from './index.js';

function row(scenario, server, ...costs) {
  const rounds = costs.map((cpuMicrosPerPacket) => ({ cpuMicrosPerPacket }));
  const [min, median = min, max = min] = rounds;
  return { scenario, server, rounds, failures: costs.length > 0 ? [] : ['died'], min, median, max };
}

const RESULTS = {
  machine: { cpu: 'A <fast> & new CPU' },
  versions: { janus: '1.1.2' },
  rows: [
    row('broadcast', 'janus', 18, 20, 24),
    row('broadcast', 'erizo-one', 5),
    row('meeting', 'janus'),
    row('meeting', 'erizo-one', 6),
  ],
};

const cells = (markdown) =>
  markdown
    .trim()
    .split('\n')
    .map((line) =>
      line
        .slice(2, -2)
        .trim()
        .split(/ +\| +/),
    );

test('the table has medians with their range, and no figure that was not measured', () => {
  const [titles, , ...lines] = cells(table(RESULTS));
  expect(titles).toHaveLength(3);
  expect(lines).toEqual([
    ['erizo-one', '5.0', '6.0'],
    ['Janus 1.1.2', '20.0 (18.0–24.0)', '–'],
  ]);
});

test('failed rounds are counted', () => {
  const completed = cells(detailTable(RESULTS)).map((line) => line.at(-1));
  expect(completed.slice(2)).toEqual(['3 of 3', '1 of 1', '0 of 1', '1 of 1']);
});

test("a run of the browser alone leaves its own table, and no earlier run's chart", () => {
  const folder = mkdtempSync(path.join(tmpdir(), 'erizo-report-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  expect(writeReport(RESULTS, folder)).toHaveLength(2);
  const browser = { sources: { tile: {}, newcomer: {} }, rows: [] };
  const [file] = writeReport({ ...RESULTS, rows: [], browser }, folder);
  expect(readdirSync(folder)).toEqual(['results.md']);
  expect(readFileSync(file, 'utf8')).toMatch(/^\| Streams \| PC /);
});

test('bars are in proportion, and text stays text', () => {
  const svg = chart(RESULTS);
  const widths = [...svg.matchAll(/class="bar".*? width="(\d+)"/g)].map(([, width]) => +width);
  expect(widths).toHaveLength(3);
  expect(widths[1] / widths[0]).toBeCloseTo(20 / 5, 1);
  expect(svg).toContain('not measured');
  expect(svg).toContain('A &#60;fast&#62; &#38; new CPU');
});
