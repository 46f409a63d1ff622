/** What recording and external input need. Calls work without it, so nothing here is a failure. */
import { execFile } from 'node:child_process';
import { statfs } from 'node:fs/promises';
import { promisify } from 'node:util';
import type { Config } from '../../config/config.js';
import { messageOf } from '../../protocol/errors.js';
import { note, ok, warning, type Finding } from './finding.js';
import { tryWriting } from './folders.js';

const INSTALL = 'Install FFmpeg 5.1 or later (apt-get install ffmpeg), or set erizo.ffmpegPath';
const OLDEST_VERSION = '5.1';
const ENCODERS = ['libopus', 'libvpx', 'libx264'];
const COMMAND_TIMEOUT_MS = 20_000;
const GIGABYTE = 1e9;

export async function checkFfmpeg({ ffmpeg }: Pick<Config, 'ffmpeg'>): Promise<Finding[]> {
  const { path: command, maxProcesses, inputHosts, inputFolders } = ffmpeg;
  if (maxProcesses === 0) return [ok('Not used, since erizo.maxFfmpegProcesses is 0')];
  let answer;
  try {
    // Its banner, with the version, goes to the standard error.
    answer = await promisify(execFile)(command, ['-encoders'], { timeout: COMMAND_TIMEOUT_MS });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT') {
      return [warning(`${command} does not run: ${messageOf(error)}`, INSTALL)];
    }
    const isWanted = command !== 'ffmpeg' || inputHosts.length + inputFolders.length > 0;
    const text = `${command} was not found. Only recording and external input need it`;
    return [(isWanted ? warning : note)(text, INSTALL)];
  }
  const version = /^ffmpeg version n?(\S+)/m.exec(answer.stderr)?.[1];
  if (!version) return [warning(`${command} does not answer as FFmpeg does`, INSTALL)];
  // A build from git has a name in place of a number, which sorts as newer.
  if (version.localeCompare(OLDEST_VERSION, 'en', { numeric: true }) < 0) {
    return [warning(`FFmpeg ${version} is older than ${OLDEST_VERSION}`, INSTALL)];
  }
  const listed = answer.stdout.split(/\s+/);
  const missing = ENCODERS.filter((encoder) => !listed.includes(encoder)).join(', ');
  if (!missing) return [ok(`FFmpeg ${version} runs`)];
  const text = `FFmpeg ${version} lacks ${missing}, so some external inputs cannot be transcoded`;
  return [note(text, 'Install a build that has them, or set erizo.ffmpegPath to one')];
}

export async function checkRecordingFolder({ ffmpeg }: Pick<Config, 'ffmpeg'>): Promise<Finding[]> {
  const folder = ffmpeg.recordingFolder;
  const elsewhere = 'or choose another with erizoController.recording_path';
  try {
    const nearest = await tryWriting(folder);
    const { bavail, bsize } = await statfs(nearest);
    const free = bavail * bsize;
    const state = nearest === folder ? 'is writable' : 'can be created';
    const text = `${folder} ${state}, with ${(free / GIGABYTE).toFixed(1)} GB free`;
    return [free < GIGABYTE ? warning(text, `Make room on that disk, ${elsewhere}`) : ok(text)];
  } catch (error) {
    const remedy = `Run as the owner of the folder, ${elsewhere}`;
    return [warning(`${folder} cannot be used: ${messageOf(error)}`, remedy)];
  }
}
