/** Adds up every line of the form `N passed, N failed`. */
export function countsInOutput(output) {
  const lines = [...output.matchAll(/^(?:\S+: )?(\d+) passed, (\d+) failed$/gm)];
  return sum(
    lines.map(([, passed, failed]) => ({ passed: Number(passed), failed: Number(failed) })),
  );
}

/** Reads vitest's JSON report. A test that was skipped did not pass. */
export function countsInReport({ numTotalTests, numPassedTests }) {
  return { passed: numPassedTests, failed: numTotalTests - numPassedTests };
}

/** A suite that crashed, or that ran no test, has failed whatever it counted. */
export function settle(exitCode, { passed, failed }) {
  return { passed, failed: exitCode === 0 && passed > 0 ? failed : Math.max(failed, 1) };
}

export function sum(counts) {
  const total = (key) => counts.reduce((so, each) => so + each[key], 0);
  return { passed: total('passed'), failed: total('failed') };
}

export const describeCounts = ({ passed, failed }) => `${passed} passed, ${failed} failed`;
