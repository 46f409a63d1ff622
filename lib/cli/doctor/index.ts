import type { Config } from '../../config/config.js';
import { loadPolicy } from '../../controller/policies/load.js';
import { checkBus } from './bus.js';
import { checkDataFolder } from './data-folder.js';
import { failure, ok, warning, type Finding } from './finding.js';
import { checkLibraries, REBUILD } from './libraries.js';
import { checkAddresses, checkFileLimit, checkGso, checkSocketBuffers } from './machine.js';
import { checkMedia } from './media.js';
import { checkIceTcpPorts, checkTcpPorts, checkUdpPorts } from './ports.js';
import { withProbe, type Probe } from './probe-process.js';
import { checkFfmpeg, checkRecordingFolder } from './recording.js';
import { checkTls } from './tls.js';

type Check = (config: Config, probe: Probe) => Promise<Finding[]>;

const CHECKS: [name: string, check: Check, needs?: 'addon'][] = [
  ['config', checkConfig],
  ['TCP port', checkTcpPorts],
  ['UDP ports', checkUdpPorts],
  ['ICE-TCP', checkIceTcpPorts],
  // In a process of its own, so that it is checked even after the addon has crashed.
  ['addresses', (config) => withProbe((probe) => checkAddresses(config, probe))],
  ['buffers', checkSocketBuffers, 'addon'],
  ['file limit', checkFileLimit],
  ['GSO', checkGso, 'addon'],
  ['TLS', checkTls],
  ['data folder', checkDataFolder],
  ['bus', checkBus],
  ['FFmpeg', checkFfmpeg],
  ['recordings', checkRecordingFolder],
  ['media', checkMedia, 'addon'],
];

const STATUS_WIDTH = 9;
const NAME_WIDTH = 13;

/**
 * Prints what it finds, and returns the exit code: 1 after any failure. It contacts only loopback
 * and the bus. Given the error of a config that did not load, it reports that and checks the
 * libraries.
 */
export function runDoctor(config: Config | Error): Promise<number> {
  return withProbe(async (probe) => {
    const all: Finding[] = [];
    const report = (name: string, findings: Finding[]) => {
      all.push(...findings);
      for (const finding of findings) print(name, finding);
    };

    report('libraries', await checkLibraries(probe));
    const hasAddon = !all.some(({ status }) => status === 'failure');
    const skipped: string[] = [];
    if (config instanceof Error) {
      report('config', [failure(config, 'Correct that setting, and run the doctor again')]);
      skipped.push('everything else');
    } else {
      for (const [name, check, needs] of CHECKS) {
        const onError = (error: unknown) => [failure(error, needs && REBUILD)];
        if (needs && !hasAddon) skipped.push(name);
        else report(name, await check(config, probe).catch(onError));
      }
    }

    const count = (wanted: string) => all.filter(({ status }) => status === wanted).length;
    const unchecked = skipped.length > 0 ? ` Not checked: ${skipped.join(', ')}.` : '';
    process.stdout.write(
      `\nFailures: ${String(count('failure'))}. Warnings: ${String(count('warning'))}.${unchecked}\n`,
    );
    return count('failure') > 0 ? 1 : 0;
  });
}

async function checkConfig({ settings, directory, warnings }: Config): Promise<Finding[]> {
  const findings = warnings.map((text) => warning(text, 'Correct or remove that setting'));
  try {
    await loadPolicy(settings['erizoController.cloudHandlerPolicy'], directory);
  } catch (error) {
    findings.push(failure(error, 'Correct erizoController.cloudHandlerPolicy'));
  }
  return findings.length > 0 ? findings : [ok('The settings are valid')];
}

function print(name: string, { status, text, remedy }: Finding): void {
  const lines = [text, ...(remedy ? [`-> ${remedy}`] : [])]
    // A certificate or a file name can hold escape sequences.
    .map((line) => line.replace(/\p{Cc}+/gu, ' '))
    .join(`\n${' '.repeat(STATUS_WIDTH + NAME_WIDTH)}`);
  process.stdout.write(`${status.padEnd(STATUS_WIDTH)}${name.padEnd(NAME_WIDTH)}${lines}\n`);
}
