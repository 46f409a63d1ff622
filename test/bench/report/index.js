import { rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { formatBrowser } from '../browser/table.js';
import { chart } from './chart.js';
import { columnsIn } from './columns.js';
import { detailTable, table } from './table.js';

export { chart, detailTable, table };

/** Every table that has figures. */
function tables(results) {
  const browser = results.browser && `${formatBrowser(results.browser)}\n`;
  return [table(results), detailTable(results), browser].filter(Boolean).join('\n');
}

/** Writes results.md and, if there is something to chart, results.svg. Returns their paths. */
export function writeReport(results, folder) {
  rmSync(path.join(folder, 'results.svg'), { force: true });
  const contents = { md: tables(results) };
  if (columnsIn(results).length > 0) contents.svg = chart(results);
  return Object.entries(contents).map(([extension, content]) => {
    const file = path.join(folder, `results.${extension}`);
    writeFileSync(file, content);
    return file;
  });
}
