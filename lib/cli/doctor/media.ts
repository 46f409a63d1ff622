import { randomBytes } from 'node:crypto';
import { EventEmitter, once } from 'node:events';
import { Agent } from '../../agent/agent.js';
import { ErizoProcess } from '../../agent/erizo-process.js';
import type { Config } from '../../config/config.js';
import { codecsOf } from '../../config/media.js';
import { createLogger } from '../../logging/logger.js';
import { agentEventsApi } from '../../protocol/agent.js';
import { parseCandidate } from '../../protocol/candidate.js';
import type { Candidate, Fingerprint } from '../../protocol/connection.js';
import type { ErizoJsApi } from '../../protocol/erizojs.js';
import type { ProbeLeg } from '../../protocol/probe.js';
import type { Placement } from '../../protocol/signalling.js';
import type { Remote } from '../../rpc/api.js';
import { localRemote } from '../../rpc/local.js';
import { failure, ok, type Finding } from './finding.js';
import { erizoJsScript, type Probe } from './probe-process.js';

const TIMEOUT_MS = 5000;
const PAYLOAD_TYPE = 111;
const PUBLISHED_SSRC = 1000;
const STREAM = { streamId: 1, kinds: ['audio' as const], singlePC: true };
const REMEDY =
  'Let UDP pass on loopback (ip link show lo; sudo nft list ruleset), and mend any failure above';

interface Call {
  erizo: Remote<ErizoJsApi>;
  /** Emits candidates under their client's id, and `error` when a connection fails. */
  events: EventEmitter;
  fingerprint: Fingerprint;
}

/** Publishes and subscribes through a real ErizoJS, as a controller and two clients would. */
export async function checkMedia(config: Config, probe: Probe): Promise<Finding[]> {
  const events = new EventEmitter().on('error', () => undefined);
  const agent = createAgent(config, events);
  try {
    await agent.start();
    const { erizoId } = await agent.handlers.acquire({ roomId: 'doctor' });
    const erizo = agent.erizo(erizoId);
    const call = { erizo, events, fingerprint: await probe.request('fingerprint', {}) };

    const publishing = { ...STREAM, clientId: 'publisher', codecs: codecsOf(), settings: {} };
    const publisher = await negotiate(
      call,
      'publisher',
      await erizo.request('publish', publishing),
    );
    const subscribing = { ...STREAM, clientId: 'subscriber', settings: {} };
    const subscriber = await negotiate(
      call,
      'subscriber',
      await erizo.request('subscribe', subscribing),
    );

    const legs = { publisher, subscriber, timeoutMs: TIMEOUT_MS };
    const { packets, srtpProfile } = await probe.request('media', legs);
    const stack = `${config.ice.lite ? 'ICE-lite' : 'full ICE'}, DTLS and ${srtpProfile}`;
    return [ok(`${String(packets)} packets crossed ErizoJS intact, over ${stack}`)];
  } catch (error) {
    return [failure(error, REMEDY)];
  } finally {
    await agent.close();
  }
}

/** The configured back end, kept to loopback and off the port that a running server holds. */
function createAgent({ settings, ice, ffmpeg }: Config, events: EventEmitter) {
  const { lite, minPort, maxPort } = ice;
  const log = createLogger('erizo', 'silent');
  const ignore = () => undefined;
  const controller = localRemote(
    agentEventsApi,
    () => ({
      candidate: ({ clientId, candidate }) => void events.emit(clientId, candidate),
      'connection-closed': ({ error }) => void events.emit('error', new Error(error?.message)),
      'stream-ended': ignore,
      'recording-ended': ignore,
      'media-failed': ignore,
      'layers-wanted': ignore,
      'subscription-state': ignore,
      'bandwidth-alert': ignore,
      'audio-level': ignore,
      'connection-quality': ignore,
      'erizo-exited': ignore,
    }),
    ignore,
  );
  const shared = {
    workers: settings['erizo.numWorkers'],
    publicIp: '127.0.0.1',
    logLevel: 'silent',
    ice: { lite, minPort, maxPort },
    ffmpeg,
  };
  const entry = erizoJsScript('main.js');
  return new Agent({
    agentId: 'doctor',
    prerun: 1,
    max: 1,
    idleMs: TIMEOUT_MS,
    firstPort: 0,
    spawn: (identity) =>
      new ErizoProcess({ entry, settings: { ...identity, ...shared }, events: controller, log }),
    controller,
    log,
  });
}

async function negotiate(
  { erizo, events, fingerprint }: Call,
  clientId: 'publisher' | 'subscriber',
  { connectionId, mediaId, tracks }: Placement,
): Promise<ProbeLeg> {
  const localIce = { ufrag: randomBytes(4).toString('hex'), pwd: randomBytes(16).toString('hex') };
  const offer = tracks.map(({ kind, codecs }) => ({
    kind,
    codecs: codecs.slice(0, 1).map((codec) => ({ ...codec, payloadType: PAYLOAD_TYPE })),
    extensions: [],
    source: clientId === 'publisher' ? { encodings: [{ ssrc: PUBLISHED_SSRC }] } : undefined,
  }));
  const { connection, added, refused } = await erizo.request('negotiate', {
    clientId,
    connectionId,
    connection: {
      ice: localIce,
      dtls: { role: 'active', fingerprints: [fingerprint] },
      candidates: [],
    },
    add: [{ mediaId, tracks: offer }],
  });
  if (!connection || !added[0]) throw new Error(refused[0]?.error.message);
  // A full agent's candidates follow the reply.
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  const [candidate] = (
    connection.ice.lite ? connection.candidates : await once(events, clientId, { signal })
  ) as [Candidate];
  await erizo.request('ready', { clientId, connectionId, mediaIds: [mediaId] });
  return {
    port: parseCandidate(typeof candidate === 'string' ? candidate : candidate.candidate).port,
    localIce,
    remoteIce: connection.ice,
    remoteFingerprints: connection.dtls.fingerprints,
    dtlsRole: 'active',
    ssrc: added[0].tracks[0]?.source?.encodings[0]?.ssrc ?? PUBLISHED_SSRC,
    payloadType: PAYLOAD_TYPE,
  };
}
