import { ErizoError } from '../protocol/errors.js';
import type { MediaKind } from '../protocol/media.js';
import { warnNoEffect } from './log.js';

export interface CaptureSpec {
  audio?: boolean | MediaTrackConstraints;
  video?: boolean | MediaTrackConstraints;
  /** Capture a screen, window or tab instead of the camera. */
  screen?: boolean;
  videoSize?: [minWidth: number, minHeight: number, maxWidth: number, maxHeight: number];
  videoFrameRate?: [min: number, max: number];
  /** With `screen`, a source of Electron's `desktopCapturer`, captured with no picker. */
  desktopStreamId?: string;
  /** Ignored: a screen is shared without an extension. */
  extensionId?: string;
}

/** A `deviceId` from `enumerateDevices`, or constraints such as `{ facingMode: 'environment' }`. */
export type DeviceChoice = string | MediaTrackConstraints;

export function checkCaptureSpec({ videoSize, videoFrameRate, extensionId }: CaptureSpec): void {
  if (extensionId) warnNoEffect('extensionId');
  const isNumbers = (value: unknown, length: number) =>
    value === undefined ||
    (Array.isArray(value) && value.length === length && value.every(Number.isFinite));
  if (!isNumbers(videoSize, 4)) {
    const message = 'Invalid Video Size: expected [minWidth, minHeight, maxWidth, maxHeight]';
    throw new ErizoError('bad-request', message);
  }
  if (!isNumbers(videoFrameRate, 2)) {
    throw new ErizoError('bad-request', 'Invalid videoFrameRate: expected [min, max]');
  }
}

function mediaDevices(): MediaDevices {
  const devices = (globalThis as { navigator?: Partial<Navigator> }).navigator?.mediaDevices;
  if (!devices) {
    throw new ErizoError('unavailable', 'Capture needs a page served from HTTPS or localhost');
  }
  return devices;
}

export async function capture(spec: CaptureSpec): Promise<MediaStream> {
  const devices = mediaDevices();
  const audio = spec.audio ?? false;
  if (!spec.screen) {
    return devices.getUserMedia({ audio, video: spec.video ? videoConstraints(spec) : false });
  }
  if (spec.desktopStreamId) {
    const mandatory = { chromeMediaSource: 'desktop', chromeMediaSourceId: spec.desktopStreamId };
    return devices.getUserMedia({ video: { mandatory } as MediaTrackConstraints });
  }
  if (typeof devices.getDisplayMedia !== 'function') {
    throw new ErizoError('unavailable', 'This browser cannot share its screen');
  }
  return devices.getDisplayMedia({ audio, video: videoConstraints(spec) });
}

export async function captureTrack(
  kind: MediaKind,
  constraints: MediaTrackConstraints,
): Promise<MediaStreamTrack> {
  const [track] = (await mediaDevices().getUserMedia({ [kind]: constraints })).getTracks();
  if (!track) throw new ErizoError('not-found', `The browser captured no ${kind}`);
  return track;
}

/** Whether it can be opened again, as a canvas or the output of Web Audio cannot. */
export async function isDevice(deviceId: string): Promise<boolean> {
  const devices = await mediaDevices().enumerateDevices();
  return deviceId !== '' && devices.some((device) => device.deviceId === deviceId);
}

/** What was asked of `track`, such as its size or echo cancellation, for another device. */
export function constraintsFor(track: MediaStreamTrack, choice: unknown): MediaTrackConstraints {
  if (!choice || (typeof choice !== 'string' && typeof choice !== 'object')) {
    throw new ErizoError('bad-request', 'Invalid device: expected a deviceId or constraints');
  }
  const kept = { ...track.getConstraints() };
  delete kept.deviceId;
  delete kept.groupId;
  delete kept.facingMode;
  return { ...kept, ...(typeof choice === 'string' ? { deviceId: { exact: choice } } : choice) };
}

function videoConstraints(spec: CaptureSpec): MediaTrackConstraints {
  const { video, screen, videoSize: size, videoFrameRate: rate } = spec;
  // getDisplayMedia refuses any minimum.
  const range = (min: number, max: number) => (screen ? { max } : { min, max });
  return {
    ...(typeof video === 'object' && video),
    ...(size && { width: range(size[0], size[2]), height: range(size[1], size[3]) }),
    ...(rate && { frameRate: range(...rate) }),
  };
}
