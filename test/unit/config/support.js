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

/** Every key of a Licode installation, written as its files are. `appended` is what Docker adds. */
export const licodeConfig = (appended = '') => `var config = {}
config.rabbit = { host: 'localhost', port: 5672, heartbeat: 8 };
config.logger = { configFile: '../logs.json' };
config.cloudProvider = { name: '' };
config.nuve = {
  dataBaseURL: 'mongodb://user:S3CRET@localhost/rooms', dataBaseName: 'rooms', port: 3000,
  superserviceID: '_auto_generated_ID_', superserviceKey: '_auto_generated_KEY_',
  testErizoController: 'localhost:8080', cloudHandlerPolicy: 'default_policy.js',
};
config.erizoController = {
  iceServers: [{ url: 'stun:stun.test:19302' }], defaultVideoBW: 300, maxVideoBW: 300,
  publicIP: '', networkinterface: '', hostname: '', port: 8080, ssl: false,
  listen_ssl: false, listen_port: 8080, ssl_key: '/gone/key', ssl_cert: '/gone/cert',
  sslCaCerts: ['/gone/ca'], exitOnNuveCheckFail: false, allowSinglePC: false,
  maxErizosUsedByRoom: 100, warning_n_rooms: 15, limit_n_rooms: 20, interval_time_keepAlive: 1000,
  roles: { presenter: { publish: true, subscribe: true, record: true, moderate: 'all' } },
  report: { session_events: false }, reportSubscriptions: { maxSubscriptions: 10 },
  recording_path: undefined, cloudHandlerPolicy: 'default_policy.js',
};
config.erizoAgent = {
  maxProcesses: 1, prerunProcesses: 1, publicIP: '', networkinterface: '', enableNicerLogs: true,
  useIndividualLogFiles: false, launchDebugErizoJS: false, instanceLogDir: '/gone',
};
config.erizo = {
  numWorkers: 24, numIOWorkers: 1, activeUptimeLimit: 7, maxTimeSinceLastOperation: 3,
  checkUptimeInterval: 1800, stunserver: '', stunport: 0, turnserver: '', turnport: 0,
  turnusername: '', turnpass: '', networkinterface: '', minport: 0, maxport: 0, useNicer: true,
  useConnectionQualityCheck: true, disabledHandlers: [], handlerProfiles: [[], [{ name: 'A' }]],
};
config.rov = { statsPeriod: 20000, serverPort: 3005, statsPrefix: 'sfu_' };
config.basicExample = { port: 3001, tlsPort: 3004, nuveUrl: 'http://localhost:3000/' };
var module = module || {};
module.exports = config;
${appended}`;

export const MEDIA_CONFIG = `const media = {};
const mapping = (encodingName, clockRate, mediaType, more) =>
  ({ payloadType: 100, encodingName, clockRate, channels: 1, mediaType, ...more });
const picture = (name, more) => mapping(name, 90000, 'video', { feedbackTypes: ['nack'], ...more });
const opus = mapping('opus', 48000, 'audio', { formatParameters: { stereo: 1 } });
const pcmu = mapping('PCMU', '8000', 'audio');
const main = picture('h264', { formatParameters: { 'profile-level-id': '4d001f' } });
media.codecConfigurations = {
  default: { rtpMappings: { vp9: picture('VP9'), opus }, extMappings: ['urn:example:a'] },
  teléfono: { rtpMappings: { vp8: picture('VP8'), fec: picture('ulpfec'), pcmu } },
  studio: { rtpMappings: { main, vp8: picture('VP8'), opus } },
};
var module = module || {};
module.exports = media;
`;
