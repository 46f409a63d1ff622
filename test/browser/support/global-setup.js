import { networkInterfaces } from 'node:os';
import { compile } from '../../../scripts/support/compile.js';

export async function setup() {
  if (!('erizo0' in networkInterfaces())) {
    throw new Error('Browser tests need their own network: use `npm run test:browser -- FILE`.');
  }
  await compile();
}
