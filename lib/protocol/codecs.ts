import type { Codec } from './media.js';

/** Whether packets of one codec can be forwarded as the other, unchanged. */
export function isSameCodec(a: Codec, b: Codec): boolean {
  return (
    a.name.toLowerCase() === b.name.toLowerCase() &&
    a.clockRate === b.clockRate &&
    (a.channels ?? 1) === (b.channels ?? 1)
  );
}
