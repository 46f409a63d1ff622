/** The settings of recording and external input. */
import path from 'node:path';
import type { FfmpegSettings } from '../protocol/ffmpeg.js';
import type { Settings } from './schema.js';
import type { Provenance } from './web.js';

export function ffmpegOf(settings: Settings, from: Provenance, dataDir: string): FfmpegSettings {
  const { 'erizo.ffmpegPath': command, 'erizoController.recording_path': folder } = settings;
  return {
    path: command.includes('/') ? from.resolve('erizo.ffmpegPath', command) : command,
    maxProcesses: settings['erizo.maxFfmpegProcesses'],
    recordingFolder:
      folder === undefined
        ? path.join(dataDir, 'recordings')
        : from.resolve('erizoController.recording_path', folder),
    inputHosts: settings['erizo.inputHosts'],
    inputFolders: settings['erizo.inputFolders'].map((each) =>
      from.resolve('erizo.inputFolders', each),
    ),
  };
}
