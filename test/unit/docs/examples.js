// Finds the examples in the pages under docs/. docs/development.md says how one must be written.
import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { ROOT } from '../../../scripts/support/project.js';

const DOCS = path.join(ROOT, 'docs');
const BLOCK = /(<!-- not run: \S.* -->\s+)?^( *)```(\w*).*\n([^]*?)^\2```$/dgm;

export const PAGES = readdirSync(DOCS).filter((name) =>
  /^(client.*|rest|sdk|webhooks|migration)\.md$/.test(name),
);

function runnerOf(page, language, code) {
  if (language === 'sh' || language === 'json') return language;
  if (language !== 'js') throw new Error(`${page} has a "${language}" block, which nothing runs`);
  if (/\brequire\(/.test(code)) return 'cjs';
  if (/^import /m.test(code)) return 'mjs';
  return page.startsWith('client') ? 'browser' : 'mjs';
}

/** Each has `where`, `code` and its `runner`: browser, mjs, cjs, sh or json. */
export function examplesOf(page, markdown = readFileSync(path.join(DOCS, page), 'utf8')) {
  return [...markdown.matchAll(BLOCK)].flatMap((match) => {
    const [, excuse, indent, language, indented] = match;
    if (excuse || language === 'text') return [];
    const line = markdown.slice(0, match.indices[3][0]).split('\n').length;
    const code = indented.replace(new RegExp(`^${indent}`, 'gm'), '');
    return [{ where: `${page}:${line}`, code, runner: runnerOf(page, language, code) }];
  });
}
