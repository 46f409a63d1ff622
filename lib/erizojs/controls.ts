/** Turns what clients ask for into what the engine is told. */
import { MAX_SPATIAL_LAYERS, MAX_TEMPORAL_LAYERS } from '../protocol/media.js';
import {
  AUTOMATIC,
  type PublicationSettings,
  type Size,
  type SubscriptionSettings,
} from '../protocol/settings.js';
import type { PublicationControls, SubscriptionControls } from './engine.js';

const TOP_SPATIAL = MAX_SPATIAL_LAYERS - 1;
const TOP_TEMPORAL = MAX_TEMPORAL_LAYERS - 1;
const USUAL_FRAME_RATE = 30;
/** Probes are padding that any client can ask for. */
const MAX_PROBE_BITRATE = 20_000_000;

export function publicationControls(
  { muteAudio, muteVideo, maxVideoBW = 0 }: PublicationSettings,
  activeLayers = MAX_SPATIAL_LAYERS,
): PublicationControls {
  return { audio: !muteAudio, video: !muteVideo, maxVideoBitrate: maxVideoBW * 1000, activeLayers };
}

export function subscriptionControls(
  settings: SubscriptionSettings,
  { layers = [], frameRate = USUAL_FRAME_RATE }: PublicationSettings,
  probeBitrate = 0,
): SubscriptionControls {
  const { view, maxSize, maxFrameRate, maxVideoBW = 0 } = settings;
  const { spatial = AUTOMATIC, temporal = AUTOMATIC } = settings.layer ?? {};
  const pinned = spatial !== AUTOMATIC;
  return {
    audio: !settings.muteAudio,
    video: !settings.muteVideo && view?.visible !== false,
    maxLayer: {
      spatial: pinned ? spatial : Math.min(covering(layers, view), within(layers, maxSize)),
      temporal: temporal === AUTOMATIC ? temporalWithin(frameRate, maxFrameRate) : temporal,
    },
    pinned,
    maxVideoBitrate: maxVideoBW * 1000,
    priority: settings.priority ?? 0,
    slideShowMs: settings.slideShowMs ?? 0,
    slideShowBelowLayer: settings.slideShowBelowLayer ?? -1,
    probeBitrate: Math.min(probeBitrate, MAX_PROBE_BITRATE),
  };
}

/** The smallest layer that the player need not enlarge. Of a screen's equal sizes, the smoothest. */
function covering(layers: Size[], view?: Size | null): number {
  if (!view) return TOP_SPATIAL;
  const fit = layers.find(({ width, height }) => width >= view.width && height >= view.height);
  return fit ? layers.map(({ width }) => width).lastIndexOf(fit.width) : TOP_SPATIAL;
}

/** The largest layer that is not too large, or else the smallest. */
function within(layers: Size[], limit?: Size | null): number {
  if (!limit) return TOP_SPATIAL;
  const exceeds = (side: number, max: number) => max > 0 && side > max;
  const index = layers.findIndex(
    ({ width, height }) => exceeds(width, limit.width) || exceeds(height, limit.height),
  );
  return index < 0 ? TOP_SPATIAL : Math.max(0, index - 1);
}

/** Each temporal layer that is left out halves the frame rate. */
function temporalWithin(frameRate: number, limit?: number | null): number {
  if (!limit || limit >= frameRate) return TOP_TEMPORAL;
  return Math.max(0, TOP_TEMPORAL - Math.ceil(Math.log2(frameRate / limit)));
}
