import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { chart } from './chart.js';
import { detailTable, table } from './table.js';

export { chart, detailTable, table };

/** Writes results.md and results.svg, and returns their paths. */
export function writeReport(results, folder) {
  const contents = { md: `${table(results)}\n${detailTable(results)}`, svg: chart(results) };
  return Object.entries(contents).map(([extension, content]) => {
    const file = path.join(folder, `results.${extension}`);
    writeFileSync(file, content);
    return file;
  });
}
