import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { compileFunction, constants } from 'node:vm';
import { ErizoError, messageOf } from '../protocol/errors.js';

/** What V8 says of an ES module that it is given as a function body. */
const MODULE_SYNTAX = /import statement|token 'export'|import\.meta|await is only valid/;
const QUOTES_A_WORD = /is not defined|Unexpected identifier/;
const SECRET_LINE = /key|secret|pass|credential/i;

/**
 * Runs an operator's JavaScript file and returns its exports. The file's syntax says whether it is
 * CommonJS, whatever the nearest package.json says: Licode's files are, and are named `.js`.
 */
export async function loadScript(file: string): Promise<unknown> {
  let source = '';
  try {
    const bytes = await readFile(file);
    const encoding = encodingOf(bytes);
    source = new TextDecoder(encoding).decode(bytes);
    const run = compileCommonJs(source, file);
    if (run) return run();
    // Node reads modules as UTF-8 only.
    const url =
      encoding === 'utf-8'
        ? pathToFileURL(file).href
        : `data:text/javascript,${encodeURIComponent(source)}`;
    return (await import(url)) as unknown;
  } catch (cause) {
    const line = lineOf(cause, file);
    const place = line === undefined ? file : `${file}:${String(line)}`;
    // V8 quotes the word that it stumbled on, which is the secret if its quotes are missing.
    const mayQuoteSecret =
      SECRET_LINE.test(source.split('\n')[(line ?? 0) - 1] ?? '') &&
      QUOTES_A_WORD.test(messageOf(cause));
    const reason = mayQuoteSecret ? 'not valid JavaScript. Is a quote missing?' : messageOf(cause);
    throw new ErizoError('bad-request', `Cannot load ${place}: ${reason}`);
  }
}

/** Scripts start with ASCII, so UTF-16 shows even with no byte-order mark. */
function encodingOf([first, second]: Uint8Array): string {
  if (first === 0xff || second === 0) return 'utf-16le';
  if (first === 0xfe || first === 0) return 'utf-16be';
  return 'utf-8';
}

/** Returns undefined for an ES module. */
function compileCommonJs(source: string, file: string): (() => unknown) | undefined {
  if (file.endsWith('.mjs')) return undefined;
  const module = { exports: {} };
  const scope = {
    module,
    exports: module.exports,
    require: createRequire(file),
    __filename: file,
    __dirname: path.dirname(file),
  };
  try {
    const body = compileFunction(source, Object.keys(scope), {
      filename: file,
      importModuleDynamically: constants.USE_MAIN_CONTEXT_DEFAULT_LOADER,
    });
    return () => {
      body.apply(module.exports, Object.values(scope));
      return module.exports;
    };
  } catch (error) {
    if (MODULE_SYNTAX.test(messageOf(error))) return undefined;
    throw error;
  }
}

/** The line of the file, if the error's stack names one. */
function lineOf(error: unknown, file: string): number | undefined {
  const [, rest = ''] = error instanceof Error ? (error.stack?.split(`${file}:`) ?? []) : [];
  return /^\d/.test(rest) ? parseInt(rest) : undefined;
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
