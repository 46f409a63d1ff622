/** The smallest picture that browsers send in three layers. */
const CAMERA = { width: { ideal: 960 }, height: { ideal: 540 } };

/** Takes the browser's error, or the client's, which has that as its cause. */
export function wasRefused(error: unknown): boolean {
  if (error instanceof DOMException) return error.name === 'NotAllowedError';
  return error instanceof Error && wasRefused(error.cause);
}

/** Captures the camera and the microphone, or the one of them that works. */
export async function captureDevices(): Promise<MediaStream> {
  try {
    return await navigator.mediaDevices.getUserMedia({ audio: true, video: CAMERA });
  } catch (error) {
    if (wasRefused(error)) throw error;
    return navigator.mediaDevices
      .getUserMedia({ audio: true })
      .catch(() => navigator.mediaDevices.getUserMedia({ video: CAMERA }));
  }
}

export function explainCaptureFailure(error: unknown): [title: string, remedy: string] {
  if (!isSecureContext) {
    return [
      'The camera needs a secure address',
      'Browsers offer it only to pages on HTTPS or on localhost.',
    ];
  }
  if (wasRefused(error)) {
    return [
      'The camera and microphone are blocked',
      'Allow them in this site’s settings, beside the address bar, and try again.',
    ];
  }
  return [
    'No camera or microphone could be started',
    'Check that one is plugged in and that no other program is using it.',
  ];
}

/** Phones cannot, and neither can a page without HTTPS. */
export const canShareScreen = () => isSecureContext && 'getDisplayMedia' in navigator.mediaDevices;

export function release(media: MediaStream | undefined): void {
  for (const track of media?.getTracks() ?? []) track.stop();
}
