// Writes the tables and the chart beside saved results: main.js [RESULTS.json]
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { main, ROOT, ScriptError } from '../../../scripts/support/project.js';
import { RESULTS_FORMAT } from '../server.js';
import { writeReport } from './index.js';

function readResults(file) {
  try {
    const results = JSON.parse(readFileSync(file, 'utf8'));
    if (results.format !== RESULTS_FORMAT) throw new Error(`its format is not ${RESULTS_FORMAT}`);
    return results;
  } catch (error) {
    throw new ScriptError(`Cannot read the results in ${file}: ${error.message}`);
  }
}

await main(() => {
  const file = process.argv[2] ?? path.join(ROOT, '.cache/bench/results.json');
  console.log(writeReport(readResults(file), path.dirname(file)).join('\n'));
});
