import { ErizoError } from '../protocol/errors.js';

export interface CaptureSpec {
  audio?: boolean | MediaTrackConstraints;
  video?: boolean | MediaTrackConstraints;
  /** Capture a screen, window or tab instead of the camera. */
  screen?: boolean;
  videoSize?: [minWidth: number, minHeight: number, maxWidth: number, maxHeight: number];
  videoFrameRate?: [min: number, max: number];
}

export function checkCaptureSpec({ videoSize, videoFrameRate }: CaptureSpec): void {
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

export async function capture(spec: CaptureSpec): Promise<MediaStream> {
  const devices = (globalThis as { navigator?: Partial<Navigator> }).navigator?.mediaDevices;
  if (!devices) {
    throw new ErizoError('unavailable', 'Capture needs a page served from HTTPS or localhost');
  }
  const audio = spec.audio ?? false;
  if (!spec.screen) {
    return devices.getUserMedia({ audio, video: spec.video ? videoConstraints(spec) : false });
  }
  if (typeof devices.getDisplayMedia !== 'function') {
    throw new ErizoError('unavailable', 'This browser cannot share its screen');
  }
  return devices.getDisplayMedia({ audio, video: videoConstraints(spec) });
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
