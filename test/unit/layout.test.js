// Holds the source to the layout in docs/architecture.md.
import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { ROOT } from '../../scripts/support/project.js';

/** Each includes only from those before it. */
const NATIVE = 'runtime rtp codecs congestion transport media recording connection addon'.split(
  ' ',
);

const SERVICES = ['agent', 'controller', 'demo', 'erizojs', 'monitor', 'nuve'];
const FOR_SERVICES = ['protocol', 'rpc', 'logging'];
const MAY_IMPORT = {
  protocol: [],
  rpc: ['protocol', 'logging'],
  sdp: ['protocol'],
  logging: ['protocol'],
  config: ['protocol'],
  client: ['protocol', 'rpc', 'sdp'],
  ...Object.fromEntries(SERVICES.map((service) => [service, FOR_SERVICES])),
  controller: [...FOR_SERVICES, 'config', 'sdp'],
  // Its page is an application of the client.
  demo: [...FOR_SERVICES, 'client'],
  // It starts ErizoJS as a process, and so never loads the addon.
  cli: [...FOR_SERVICES, 'config', ...SERVICES.filter((service) => service !== 'erizojs')],
};

function sourcesIn(top, pattern) {
  return readdirSync(path.join(ROOT, top), { recursive: true })
    .filter((file) => pattern.test(file) && file.includes('/'))
    .map((file) => ({
      file,
      folder: file.split('/')[0],
      text: readFileSync(path.join(ROOT, top, file), 'utf8'),
    }));
}

const foldersOf = (sources) => [...new Set(sources.map(({ folder }) => folder))].sort();
const native = sourcesIn('native', /\.(cc|h)$/);
const lib = sourcesIn('lib', /\.ts$/);

/** Every use of another folder, as `{ file, from, to }`. */
function crossings(sources, targetsOf) {
  return sources
    .flatMap((source) =>
      targetsOf(source).map((target) => ({
        file: source.file,
        from: source.folder,
        to: target.split('/')[0],
      })),
    )
    .filter(({ from, to }) => from !== to);
}

test('every folder has a place in the layout', () => {
  expect(foldersOf(native)).toEqual(NATIVE.toSorted());
  expect(foldersOf(lib)).toEqual(Object.keys(MAY_IMPORT).sort());
});

test('a native folder includes only from those above it', () => {
  const uses = crossings(native, ({ text }) =>
    [...text.matchAll(/^#include "(.+)"/gm)].map(([, header]) => header),
  );
  expect(uses).toContainEqual(expect.objectContaining({ from: 'media', to: 'rtp' }));
  const isAbove = ({ from, to }) => NATIVE.slice(0, NATIVE.indexOf(from)).includes(to);
  expect(uses.filter((use) => !isAbove(use))).toEqual([]);
});

test('services meet only through protocol/ and rpc/', () => {
  const uses = crossings(lib, ({ file, text }) =>
    ts
      .preProcessFile(text)
      .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
      .map(({ fileName }) => path.join(path.dirname(file), fileName)),
  );
  expect(uses).toContainEqual(expect.objectContaining({ from: 'cli', to: 'nuve' }));
  expect(uses.filter(({ from, to }) => !MAY_IMPORT[from].includes(to))).toEqual([]);
});

test('only addon/ speaks N-API, and only erizojs/ loads the addon', () => {
  const speakers = native.filter(({ text }) => /^#include <(napi|node_api)\.h>/m.test(text));
  expect(foldersOf(speakers)).toEqual(['addon']);
  expect(foldersOf(lib.filter(({ text }) => text.includes('erizo.node')))).toEqual(['erizojs']);
});
