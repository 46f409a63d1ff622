/** The browser's own video codecs, as they compare with the server's. */
import { isSameCodec } from '../protocol/codecs.js';
import type { Codec } from '../protocol/media.js';
import { readParameters } from '../sdp/codecs.js';

/** Undefined outside browsers. */
function ownCodecs(side: 'RTCRtpSender' | 'RTCRtpReceiver'): RTCRtpCodec[] | undefined {
  const classes: Partial<
    Record<typeof side, Partial<Pick<typeof RTCRtpSender, 'getCapabilities'>>>
  > = globalThis;
  return classes[side]?.getCapabilities?.('video')?.codecs;
}

function matches({ mimeType, clockRate, sdpFmtpLine }: RTCRtpCodec, codec: Codec): boolean {
  return isSameCodec(codec, {
    name: mimeType.replace('video/', ''),
    clockRate,
    parameters: readParameters(sdpFmtpLine),
    feedback: [],
  });
}

/** The server takes the first of its codecs that the browser offers, and layering must know it before. */
export function canSend(codec: Codec): boolean {
  return ownCodecs('RTCRtpSender')?.some((own) => matches(own, codec)) ?? true;
}

/**
 * Offers to receive only the `wanted` video codecs. Chromium would list over thirty on each m-line,
 * and it goes through every m-line again whenever one stream is added.
 */
export function offerToReceive(
  transceiver: Partial<Pick<RTCRtpTransceiver, 'setCodecPreferences'>>,
  wanted: Codec[],
): void {
  const all = ownCodecs('RTCRtpReceiver');
  if (!all) return;
  const usable = all.filter((own) => wanted.some((codec) => matches(own, codec)));
  const repairs = all.filter(({ mimeType }) => mimeType === 'video/rtx');
  // With none in common the m-line still needs some, and the server says what is missing.
  transceiver.setCodecPreferences?.(usable.length > 0 ? [...usable, ...repairs] : all);
}
