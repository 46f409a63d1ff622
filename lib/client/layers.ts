/** Which layers a published video has, and the parameters of each. It needs no browser. */
import type { Size } from '../protocol/settings.js';

/** How a video is layered. This is fixed for the life of its publication. */
export interface Layering {
  /** `simulcast` has an encoding for each spatial layer, and `svc` has them all in one. */
  kind: 'none' | 'simulcast' | 'svc';
  /** The most spatial layers. */
  count: number;
  hasTemporalLayers: boolean;
  isScreen: boolean;
}

export interface Limits {
  isMuted: boolean;
  /** For the whole video, in bit/s. */
  maxBitrate?: number;
  /** How many of the lowest layers someone receives. */
  wanted: number;
  /** The application's own choices, by layer. */
  bitrates: Partial<Record<number, number>>;
  active: Partial<Record<number, boolean>>;
}

export const NO_LAYERS: Layering = {
  kind: 'none',
  count: 1,
  hasTemporalLayers: false,
  isScreen: false,
};

/** Chromium drops the top layers of a capture with fewer pixels than these, whatever their scale. */
const MIN_PIXELS = [0, 480 * 270, 960 * 540];
/** Each layer gets this many times the bitrate of the one below. */
const BITRATE_STEP = 3;
/** A screen's layers are all of full size, so the lower ones save by frame rate. */
const SCREEN_FRAME_RATES = [3, 10];

export function chooseLayering(video: {
  codec: string;
  count: number;
  size: Size | undefined;
  isScreen: boolean;
}): Layering {
  const { isScreen, size } = video;
  const codec = video.codec.toLowerCase();
  if (codec === 'vp9' || codec === 'av1') {
    return { kind: 'svc', count: isScreen ? 1 : video.count, hasTemporalLayers: true, isScreen };
  }
  const count = Math.min(video.count, layersThatFit(size));
  // Nothing in an H.264 packet tells the server its temporal layer.
  return { kind: 'simulcast', count, hasTemporalLayers: codec === 'vp8', isScreen };
}

/** What a transceiver must be made with, if the video takes several encodings. */
export function sendEncodings(layering: Layering): RTCRtpEncodingParameters[] | undefined {
  if (layering.kind !== 'simulcast' || layering.count < 2) return undefined;
  return scales(layering, layering.count).map((scaleResolutionDownBy, index) => ({
    rid: String(index + 1),
    scaleResolutionDownBy,
  }));
}

/** The modes to try, best first. The last, undefined, is the browser's own. */
export function scalabilityModes(layering: Layering, size?: Size): (string | undefined)[] {
  if (!layering.hasTemporalLayers) return [undefined];
  const spatial = layering.kind === 'svc' ? Math.min(layering.count, layersThatFit(size)) : 1;
  return [...new Set([`L${String(spatial)}T3`, 'L1T3']), undefined];
}

/** The size of each spatial layer that is sent in `mode`, ascending. */
export function layerSizes(layering: Layering, size: Size, mode: string | undefined): Size[] {
  const count =
    layering.kind === 'svc'
      ? Number(mode?.[1] ?? 1)
      : Math.min(layering.count, layersThatFit(size));
  return scales(layering, count).map((scale) => ({
    width: Math.max(1, Math.floor(size.width / scale)),
    height: Math.max(1, Math.floor(size.height / scale)),
  }));
}

/** One for each of the sender's encodings. An undefined field is to be left to the browser. */
export function encodingParameters(
  layering: Layering,
  size: Size | undefined,
  limits: Limits,
): RTCRtpEncodingParameters[] {
  const total = layering.kind === 'simulcast' ? layering.count : 1;
  // A capture that has shrunk keeps its full size in the highest layer that is left.
  const used = scales(layering, Math.min(total, layersThatFit(size)));
  const allowed = [...used.keys()].filter((index) => limits.active[index] ?? true);
  const shares = shareBitrate(limits.maxBitrate ?? Infinity, used, size);
  return Array.from({ length: total }, (_, index) => {
    const caps = [shares[index], limits.bitrates[index]].filter((cap) => cap !== undefined);
    const isWanted = index < limits.wanted || index === allowed[0];
    const isSlowed = layering.isScreen && index < used.length - 1;
    return {
      active: !limits.isMuted && allowed.includes(index) && isWanted,
      maxBitrate: caps.length > 0 ? Math.min(...caps) : undefined,
      maxFramerate: isSlowed ? SCREEN_FRAME_RATES[index] : undefined,
      ...(layering.kind !== 'none' && { scaleResolutionDownBy: used[index] ?? 1 }),
    };
  });
}

function layersThatFit(size: Size | undefined): number {
  return MIN_PIXELS.filter((pixels) => !size || size.width * size.height >= pixels).length;
}

function scales({ isScreen }: Layering, count: number): number[] {
  return Array.from({ length: count }, (_, index) => (isScreen ? 1 : 2 ** (count - 1 - index)));
}

/**
 * The lower layers exist to be cheap, so the top gets the rest of a limit. They are capped even with
 * no limit: Chromium would give a layer that is left alone the bitrate of the whole video.
 */
function shareBitrate(total: number, layerScales: number[], size?: Size) {
  const weights = layerScales.reduce((sum, _, index) => sum + BITRATE_STEP ** index, 0);
  const lower = layerScales.slice(0, -1).map((scale, index) => {
    const enough = size ? usualBitrate((size.width * size.height) / scale ** 2) : Infinity;
    return Math.floor(Math.min((total * BITRATE_STEP ** index) / weights, enough));
  });
  const shares = [...lower, lower.reduce((rest, share) => rest - share, total)];
  return shares.map((share) => (Number.isFinite(share) ? share : undefined));
}

/** Close to what browsers choose: 500 kbit/s for 360p, and a third of that for 180p. */
function usualBitrate(pixels: number): number {
  return 500_000 * (pixels / (640 * 360)) ** 0.8;
}
