/** The options that applications give, in Licode's words, and the settings that they stand for. */
import * as v from 'valibot';
import { ErizoError } from '../protocol/errors.js';
import { MAX_SPATIAL_LAYERS } from '../protocol/media.js';
import { check, integer } from '../protocol/schema.js';
import {
  AlertScheme,
  AUTOMATIC,
  SubscriptionSettings,
  type PublicationSettings,
} from '../protocol/settings.js';
import type { IgnoredOptions } from './room-options.js';

export type Settings = PublicationSettings & SubscriptionSettings;

interface SharedConfiguration {
  /** In kbit/s. 0 leaves only the server's cap. */
  maxVideoBW?: number;
  muteStream?: { audio?: boolean; video?: boolean };
}

type Limit = number | { max?: number };

interface SendingConfiguration extends SharedConfiguration {
  /** In kbit/s: a subscriber with less gets `bandwidth-alert`. 0 is off. */
  minVideoBW?: number;
  /** What else befalls such a subscriber. */
  scheme?: AlertScheme;
}

interface ReceivingConfiguration extends SharedConfiguration {
  /** Keyframes only: every 2 s, or this many ms apart, from 2,000 to 10,000. */
  slideShowMode?: boolean | number;
  /** The largest picture wanted. `true` lifts the limits. */
  video?: boolean | { width?: Limit; height?: Limit; frameRate?: Limit };
  /** From -100 to 100. Higher wins when bandwidth is short. */
  priorityLevel?: number | string;
  /** 0 is the lowest, and -1 automatic. */
  qualityLayer?: { spatialLayer?: number; temporalLayer?: number };
  slideShowBelowLayer?: { enabled: boolean; spatialLayer?: number };
}

export type StreamConfiguration = SendingConfiguration & ReceivingConfiguration;

export interface PublishOptions extends SendingConfiguration, IgnoredOptions {
  /** In kbit/s. */
  maxAudioBW?: number;
  /** Sends the video in layers, so that each subscriber gets the one that suits it. */
  simulcast?:
    | boolean
    | {
        numSpatialLayers?: number;
        /** Caps layers, by index from 0, in bit/s. */
        spatialLayerBitrates?: Record<number, number>;
      };
  /** Sends the stream only through a TURN server, on a connection of its own. */
  forceTurn?: boolean;
}

export interface SubscribeOptions extends ReceivingConfiguration, IgnoredOptions {
  /** Like `video` and `data`, it defaults to true. */
  audio?: boolean;
  data?: boolean;
  /** Receives the stream only through a TURN server, on a connection of its own. */
  forceTurn?: boolean;
}

const SLIDE_MS = { min: 2000, max: 10_000 };
const { entries } = SubscriptionSettings;
const layerEntries = entries.layer.wrapped.entries;

const Amount = v.pipe(v.number(), v.minValue(0));
const Limit = v.optional(
  v.pipe(
    v.union([Amount, v.object({ max: v.optional(Amount) })]),
    v.transform((limit) => Math.ceil(typeof limit === 'number' ? limit : (limit.max ?? 0))),
  ),
  0,
);

/** Pages take it from an address or a form, and so give digits, or null for none. */
const Bandwidth = v.pipe(
  v.unknown(),
  v.transform((given) =>
    typeof given === 'string' && /^\d+$/.test(given) ? Number(given) : (given ?? 0),
  ),
  Amount,
  v.transform(Math.ceil),
  entries.maxVideoBW.wrapped,
);

const Shared = v.partial(
  v.object({
    maxVideoBW: Bandwidth,
    muteStream: v.partial(v.object({ audio: v.boolean(), video: v.boolean() })),
  }),
);

const Alerts = v.partial(v.object({ minVideoBW: Bandwidth, scheme: AlertScheme }));

const Receiving = v.partial(
  v.object({
    slideShowMode: v.union([v.boolean(), Amount]),
    video: v.union([v.boolean(), v.object({ width: Limit, height: Limit, frameRate: Limit })]),
    priorityLevel: v.pipe(
      v.union([v.number(), v.string()]),
      v.transform((level) => (level === 'default' ? 0 : Number(level))),
      entries.priority.wrapped,
    ),
    qualityLayer: v.object({
      spatialLayer: v.optional(layerEntries.spatial, AUTOMATIC),
      temporalLayer: v.optional(layerEntries.temporal, AUTOMATIC),
    }),
    slideShowBelowLayer: v.object({
      enabled: v.boolean(),
      spatialLayer: v.optional(layerEntries.spatial, 0),
    }),
  }),
);

const Simulcast = v.union([
  v.boolean(),
  v.object({ numSpatialLayers: v.optional(integer(1, Number.MAX_SAFE_INTEGER)) }),
]);

const LayerIndex = v.picklist(Array.from({ length: MAX_SPATIAL_LAYERS }, (_, i) => String(i)));
export const LayerBitrates = v.record(LayerIndex, integer(1, 2 ** 31 - 1));
export const ActiveLayers = v.record(LayerIndex, v.boolean());

const EncoderLimits = v.object({
  maxAudioBW: v.optional(Bandwidth),
  spatialLayerBitrates: v.optional(LayerBitrates),
});

const SUBJECT = 'Invalid configuration';

/** Only the keys that were given. Throws `bad-request`, as do the functions below. */
export function publisherSettings(configuration: unknown): Settings {
  return {
    ...sharedSettings(configuration),
    ...definedOnly(check(Alerts, configuration, SUBJECT)),
  };
}

/** The limits of a publication that only the browser's encoders need to know. */
export function encoderLimits({ maxAudioBW, simulcast }: PublishOptions) {
  const { spatialLayerBitrates } = Object(simulcast) as { spatialLayerBitrates?: unknown };
  return check(EncoderLimits, { maxAudioBW, spatialLayerBitrates }, SUBJECT);
}

function sharedSettings(configuration: unknown): Settings {
  const { maxVideoBW, muteStream } = check(Shared, configuration, SUBJECT);
  return definedOnly({ maxVideoBW, muteAudio: muteStream?.audio, muteVideo: muteStream?.video });
}

export function subscriberSettings(configuration: unknown): Settings {
  const given = check(Receiving, configuration, SUBJECT);
  const { slideShowMode: slides, video, qualityLayer: layer, slideShowBelowLayer: below } = given;
  const settings = definedOnly({
    ...sharedSettings(configuration),
    priority: given.priorityLevel,
    slideShowMs: slides === undefined ? undefined : slideInterval(slides),
    layer: layer && { spatial: layer.spatialLayer, temporal: layer.temporalLayer },
    slideShowBelowLayer:
      below && (below.enabled && below.spatialLayer !== AUTOMATIC ? below.spatialLayer : null),
    ...(video === true && { maxSize: null, maxFrameRate: null }),
    ...(typeof video === 'object' && {
      maxSize: { width: video.width, height: video.height },
      maxFrameRate: video.frameRate,
    }),
  });
  return check(SubscriptionSettings, settings, SUBJECT);
}

/** The settings of an update, which may not ask of a local stream what only a remote one can do. */
export function updatedSettings(configuration: unknown, isLocal: boolean): Settings {
  if (!isLocal) return subscriberSettings(configuration);
  const [misplaced] = Object.keys(definedOnly(check(Receiving, configuration, SUBJECT)));
  if (misplaced) throw new ErizoError('bad-request', `Only a remote stream has ${misplaced}`);
  return publisherSettings(configuration);
}

/** The most spatial layers that the option allows; 0 for a plain video. */
export function layerCountOf(simulcast: unknown): number {
  const option = check(Simulcast, simulcast ?? false, 'Invalid simulcast');
  if (typeof option === 'boolean') return option ? MAX_SPATIAL_LAYERS : 0;
  return Math.min(option.numSpatialLayers ?? MAX_SPATIAL_LAYERS, MAX_SPATIAL_LAYERS);
}

function slideInterval(mode: boolean | number): number {
  return mode ? Math.min(Math.max(Math.round(Number(mode)), SLIDE_MS.min), SLIDE_MS.max) : 0;
}

function definedOnly<Fields extends object>(fields: Fields): Partial<Fields> {
  const defined = Object.entries(fields).filter(([, value]) => value !== undefined);
  return Object.fromEntries(defined) as Partial<Fields>;
}
