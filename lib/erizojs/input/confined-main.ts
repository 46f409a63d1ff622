/** Becomes the command in its arguments, with no network but the socket on its standard input. */
import { messageOf } from '../../protocol/errors.js';
import { loadAddon } from '../addon.js';

try {
  loadAddon().execConfined(process.argv.slice(2));
} catch (error) {
  process.stderr.write(`Cannot confine FFmpeg: ${messageOf(error)}\n`);
  process.exitCode = 1;
}
