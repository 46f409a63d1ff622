import { afterEach, beforeEach, expect, vi } from 'vitest';
import { EXTENSION_URIS } from '../../../../lib/protocol/media.ts';
import { useVirtualClock, World } from './world.js';

/** A world with two presenters, new for each test, which must end with no error. */
export function useCall({ p2p, recover, ...options } = {}) {
  const call = {};
  beforeEach(async () => {
    useVirtualClock();
    const world = await World.start(options);
    const alice = await world.join({ p2p, recover });
    Object.assign(call, { world, alice, bob: await world.join({ recover }) });
  });
  afterEach(() => {
    vi.useRealTimers();
    expect([...call.world.errors, ...call.alice.problems, ...call.bob.problems]).toEqual([]);
  });
  return call;
}

/** The stream that an engine was given last, with its `id` and a way to `emit` its events. */
export function newestStream(engine) {
  const [id, stream] = [...engine.streams].at(-1);
  return Object.assign(stream, { id, emit: (event) => engine.emit({ ...event, streamId: id }) });
}

/** Makes an offered track as able as Chromium's. */
export function withEverything(track) {
  track.extensions = Object.values(EXTENSION_URIS).map((uri, index) => ({ id: index + 1, uri }));
  if (track.kind === 'video') {
    track.codecs.push({ name: 'AV1', clockRate: 90_000, payloadType: 45, parameters: {} });
  }
  for (const codec of track.codecs) {
    codec.feedback = ['goog-remb', 'transport-cc', 'ccm fir', 'nack', 'nack pli'];
    Object.assign(codec, { rtxPayloadType: 97, redPayloadType: 63 });
  }
}

export function withSimulcast(track) {
  withEverything(track);
  if (track.kind !== 'video') return;
  track.source = { encodings: [{ rid: 'q' }, { rid: 'h' }, { rid: 'f' }] };
}
