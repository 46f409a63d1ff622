import { cpSync, mkdtempSync, readdirSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { ROOT } from '../../../scripts/support/project.js';
import { run } from './commands.js';

export const DEMO = ['node_modules/.bin/erizo', 'start', '--demo'];
export const PACKAGE = 'node_modules/erizo-one';
export const ADDON = 'build/Release/erizo.node';

/** A temporary folder with a clone of the last commit, so that no uncommitted file can help. */
export class Workspace {
  folder = mkdtempSync(path.join(tmpdir(), 'erizo-one-install-'));
  clone = this.at('clone');
  #tarball;

  static async create() {
    const workspace = new Workspace();
    await run(['git', 'clone', '--quiet', ROOT, workspace.clone]);
    return workspace;
  }

  at(name) {
    return path.join(this.folder, name);
  }

  /** The path of the clone's `npm pack`. */
  tarball() {
    return (this.#tarball ??= this.#pack());
  }

  /** A user's project, with no dependencies yet. */
  newApp(name) {
    const app = this.at(name);
    cpSync(new URL('../app', import.meta.url), app, { recursive: true });
    writeFileSync(path.join(app, 'package.json'), '{ "private": true, "type": "module" }\n');
    return app;
  }

  async #pack() {
    await run(['npm', 'ci', '--include=dev', '--ignore-scripts'], this.clone);
    await run(['npm', 'pack', '--loglevel=warn', '--pack-destination', this.folder], this.clone);
    return this.at(readdirSync(this.folder).find((file) => file.endsWith('.tgz')));
  }
}
