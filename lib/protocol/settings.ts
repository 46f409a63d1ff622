/** What a client can ask of one stream. Every key is optional, and an update changes those given. */
import * as v from 'valibot';
import { MAX_SPATIAL_LAYERS, MAX_TEMPORAL_LAYERS } from './media.js';
import { integer, list } from './schema.js';

/** In kbit/s. */
export const MAX_VIDEO_BW = 1_000_000;
/** In a subscription's `layer`: the server chooses. */
export const AUTOMATIC = -1;

const Pixels = integer(0, 0xffff);
const Size = v.object({ width: Pixels, height: Pixels });
export type Size = v.InferOutput<typeof Size>;

/** 0 is the lowest of each. */
export const Layer = v.object({
  spatial: integer(0, MAX_SPATIAL_LAYERS - 1),
  temporal: integer(0, MAX_TEMPORAL_LAYERS - 1),
});
export type Layer = v.InferOutput<typeof Layer>;

const shared = {
  muteAudio: v.boolean(),
  muteVideo: v.boolean(),
  /** In kbit/s. 0 asks for no cap but the server's. */
  maxVideoBW: integer(0, MAX_VIDEO_BW),
};

/** What befalls a subscriber whose bandwidth is below the publisher's `minVideoBW`. */
export const AlertScheme = v.picklist([
  'notify',
  'notify-break',
  'notify-break-recover',
  'notify-slideshow',
  'notify-stop-feedback',
]);
export type AlertScheme = v.InferOutput<typeof AlertScheme>;

export const PublicationSettings = v.partial(
  v.object({
    ...shared,
    /** Each spatial layer's size, smallest first. */
    layers: list(Size, MAX_SPATIAL_LAYERS),
    /** Of the top temporal layer. Taken to be 30 until given. */
    frameRate: v.pipe(v.number(), v.gtValue(0), v.maxValue(1000)),
    /** In kbit/s: a subscriber with less gets a `bandwidth-alert`. 0 is off. */
    minVideoBW: integer(0, MAX_VIDEO_BW),
    scheme: AlertScheme,
  }),
);
export type PublicationSettings = v.InferOutput<typeof PublicationSettings>;

export const SubscriptionSettings = v.partial(
  v.object({
    ...shared,
    /** Higher wins. */
    priority: integer(-100, 100),
    layer: v.object({
      spatial: integer(AUTOMATIC, MAX_SPATIAL_LAYERS - 1),
      temporal: integer(AUTOMATIC, MAX_TEMPORAL_LAYERS - 1),
    }),
    /** The application's limits. Null, or 0 for a side or the rate, is no limit. */
    maxSize: v.nullable(Size),
    maxFrameRate: v.nullable(v.pipe(v.number(), v.minValue(0), v.maxValue(1000))),
    /** The player, in device pixels. Null is unknown, so no limit. */
    view: v.nullable(v.object({ ...Size.entries, visible: v.boolean() })),
    /** Keyframes only, this far apart. 0 is off. */
    slideShowMs: v.pipe(
      integer(0, 60_000),
      // Each slide costs the publisher, and so every other subscriber, a keyframe.
      v.check((ms) => ms === 0 || ms >= 1000, 'Expected 0, or at least 1000'),
    ),
    slideShowBelowLayer: v.nullable(Layer.entries.spatial),
  }),
);
export type SubscriptionSettings = v.InferOutput<typeof SubscriptionSettings>;

/** What a client can ask for all of its subscriptions. */
export const ClientSettings = v.partial(
  v.object({
    /** In bit/s: links are probed up to this rate even if their streams need less. 0 is off. */
    targetBandwidth: integer(0, MAX_VIDEO_BW * 1000),
  }),
);
export type ClientSettings = v.InferOutput<typeof ClientSettings>;
