import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** A failure whose message says all that the user needs, so it is shown without a stack. */
export class ScriptError extends Error {}

export function announce(text) {
  console.log(`==> ${text}`);
}

/** Runs a script's body. What it returns, if anything, is the exit code. */
export async function main(body) {
  try {
    process.exitCode = (await body()) ?? 0;
  } catch (error) {
    if (!(error instanceof ScriptError)) throw error;
    console.error(`\n${error.message}`);
    process.exitCode = 1;
  }
}
