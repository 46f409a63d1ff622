import { describe, expect, test } from 'vitest';
import { DEFAULT_ROLES } from '../../../lib/config/roles.ts';
import { controllerApi } from '../../../lib/protocol/signalling.ts';
import { useCall } from './support/call.js';
import { CAMERA, CHAT, CONNECTION_INFO } from './support/client.js';
import { fakeFfmpeg } from './support/fake-ffmpeg.js';

const FEATURES = ['audio', 'video', 'screen', 'data'];
const EVERYTHING = { ...CAMERA, screen: true, data: true };
const without = (feature) => ({ publish: { [feature]: false }, subscribe: { [feature]: false } });
const roles = {
  ...DEFAULT_ROLES,
  ...Object.fromEntries(FEATURES.map((feature) => [`no ${feature}`, without(feature)])),
};

const ROLES = ['presenter', 'viewer', 'viewerWithData', 'unknown', 'constructor'];
const SUBSCRIBERS = ['presenter', 'viewer', 'viewerWithData'];

const ownerOnly = (params) => ({ params, otherwise: 'unauthorized' });
/** It names a connection, and another client's is as good as none. */
const ownConnection = (params) => ({ params, otherwise: 'not-found' });
/** It concerns only what the sender itself holds, so here it changes nothing. */
const harmless = (params) => ({ params, allowed: ROLES });

/**
 * What becomes of each method when it is aimed at what belongs to another client. Roles that are
 * `allowed` get no error; `acts` marks a method that is then meant to have an effect.
 */
const RULES = {
  join: { params: () => ({ protocol: 1, token: 'another' }), otherwise: 'conflict' },
  rejoin: { params: () => ({ protocol: 1, ticket: 'another' }), otherwise: 'conflict' },
  ping: { ...harmless(() => ({})), needsNoJoin: true },
  publish: { params: () => CAMERA, allowed: ['presenter'], acts: true },
  subscribe: {
    params: ({ streamId }) => ({ streamId, audio: true, video: true, data: true, singlePC: true }),
    allowed: SUBSCRIBERS,
    acts: true,
  },
  'update-client': { params: () => ({ targetBandwidth: 1_000_000 }), allowed: SUBSCRIBERS },
  'stream-stats': {
    params: ({ streamId }) => ({ streamId }),
    allowed: ['presenter'],
    betweenPeers: 'bad-request',
  },
  'start-recording': {
    params: ({ streamId }) => ({ streamId }),
    allowed: ['presenter'],
    betweenPeers: 'bad-request',
    acts: true,
  },
  'stop-recording': {
    params: ({ recordingId }) => ({ recordingId }),
    allowed: ['presenter'],
    betweenPeers: 'not-found',
    acts: true,
  },
  unpublish: ownerOnly(({ streamId }) => ({ streamId })),
  'update-publication': ownerOnly(({ streamId }) => ({ streamId, settings: { muteAudio: true } })),
  'set-attributes': ownerOnly(({ streamId }) => ({ streamId, attributes: { a: 1 } })),
  'send-data': ownerOnly(({ streamId }) => ({ streamId, message: 'forged' })),
  negotiate: ownConnection(({ connectionId }) => ({
    connectionId,
    connection: CONNECTION_INFO,
    add: [],
  })),
  ready: ownConnection(({ connectionId, mediaId }) => ({ connectionId, mediaIds: [mediaId] })),
  'restart-ice': ownConnection(({ connectionId }) => ({ connectionId, ice: CONNECTION_INFO.ice })),
  'close-connection': harmless(({ connectionId }) => ({ connectionId })),
  candidate: harmless(({ connectionId }) => ({
    connectionId,
    candidate: 'candidate:1 1 udp 1 192.0.2.9 9 typ host',
  })),
  unsubscribe: harmless(({ streamId }) => ({ streamId })),
  'update-subscription': harmless(({ streamId }) => ({ streamId, settings: { muteVideo: true } })),
  'signal-peer': harmless(({ linkId }) => ({ linkId, signal: { candidate: 'forged' } })),
};

describe.each([
  ['routed', false],
  ['peer-to-peer', true],
])('in a %s room', (_, p2p) => {
  const ffmpeg = fakeFfmpeg();
  const gathering = { addresses: [], minPort: 0, maxPort: 0 };
  const call = useCall({ roles, p2p, gathering, wrapErizo: ffmpeg.wrapErizo });

  /** Alice publishes and Bob subscribes. Returns the ids that they hold. */
  async function startCall() {
    const { world, alice, bob } = call;
    const ids = { connectionId: 'none', mediaId: 'none', linkId: 'none', recordingId: 1 };
    if (p2p) {
      const streamId = await alice.announce(EVERYTHING);
      const { linkId } = await bob.reserveSubscription(streamId, { data: true });
      Object.assign(ids, { streamId, linkId });
    } else {
      const { streamId, placement } = await alice.publish(EVERYTHING);
      await bob.subscribe(streamId, { data: true });
      Object.assign(
        ids,
        { streamId },
        placement,
        await alice.request('start-recording', { streamId }),
      );
    }
    await world.advance(1000);
    return ids;
  }

  /** All that Alice and Bob have been told, and all that the engine has. */
  const observe = ({ alice, bob, world: { engine } }) =>
    structuredClone([
      alice.received,
      bob.received,
      engine.streams,
      engine.connections,
      [...ffmpeg.recordings.keys()],
    ]);

  /** Returns the code of the refusal, if any. It is sent as a request, so that there is a reply. */
  async function attempt(client, method, params) {
    const reply = await client.request(method, params).catch((error) => error);
    await call.world.settle();
    await call.world.advance(1000);
    return reply.code;
  }

  test.each(Object.keys(controllerApi))('%s obeys roles and ownership', async (method) => {
    expect(RULES, 'every method needs a rule').toHaveProperty(method);
    const { params, allowed = [], otherwise = 'unauthorized', ...rule } = RULES[method];
    const ids = await startCall();
    const success = p2p ? rule.betweenPeers : undefined;

    const stranger = call.world.connect();
    const outsider = await call.world.join({ room: 'another' });
    let before = observe(call);
    const unjoined = await attempt(stranger, method, params(ids));
    expect(unjoined).toBe(rule.needsNoJoin ? undefined : 'unauthorized');
    await attempt(outsider, method, params(ids));
    expect(observe(call), 'from outside the room').toEqual(before);

    for (const role of ROLES) {
      const client = await call.world.join({ role });
      const isAllowed = allowed.includes(role);
      before = observe(call);
      expect(await attempt(client, method, params(ids)), role).toBe(
        isAllowed ? success : otherwise,
      );
      if (!isAllowed || !rule.acts) expect(observe(call), role).toEqual(before);
    }
  });

  test.each(FEATURES)('a role without %s is refused that, and nothing else', async (feature) => {
    const { streamId } = await startCall();
    const client = await call.world.join({ role: `no ${feature}` });
    const subscription = { streamId, audio: true, video: true, data: true, singlePC: true };
    for (const [method, params, leftOut] of [
      ['publish', EVERYTHING, feature],
      ['subscribe', subscription, feature === 'screen' ? 'video' : feature],
    ]) {
      await expect(client.request(method, params)).rejects.toMatchObject({
        code: 'unauthorized',
        message: `The role "no ${feature}" may not ${method} with ${feature}`,
      });
      await client.request(method, { ...params, [leftOut]: false });
    }
  });

  test('viewerWithData publishes data alone, a viewer not even that, and any role listens', async () => {
    const join = (role) => call.world.join({ role });
    const [chatter, viewer, unknown] = await Promise.all(
      ['viewerWithData', 'viewer', 'unknown'].map(join),
    );
    expect(await attempt(chatter, 'publish', { ...CHAT, audio: true })).toBe('unauthorized');
    expect(await attempt(viewer, 'publish', CHAT)).toBe('unauthorized');
    const streamId = await chatter.announce(CHAT);
    await expect(unknown.reserveSubscription(streamId, { data: true })).rejects.toThrow(
      'The role "unknown" may not subscribe',
    );
    expect(unknown.events('stream-added')).toMatchObject([{ stream: { id: streamId } }]);
  });
});
