import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { onTestFinished } from 'vitest';

/** An ES-module project that holds these files, until the test ends. */
export function writeProject(files) {
  const directory = mkdtempSync(path.join(tmpdir(), 'erizo-'));
  onTestFinished(() => rmSync(directory, { recursive: true }));
  for (const [name, content] of Object.entries({ 'package.json': '{"type":"module"}', ...files })) {
    mkdirSync(path.dirname(path.join(directory, name)), { recursive: true });
    writeFileSync(path.join(directory, name), content);
  }
  return directory;
}

export function writeConfig(config) {
  const source = `module.exports = ${JSON.stringify(config)};`;
  return path.join(writeProject({ 'licode_config.js': source }), 'licode_config.js');
}
