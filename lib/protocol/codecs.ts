import type { Codec } from './media.js';

/** Whether packets of one codec can be forwarded as the other, unchanged. */
export function isSameCodec(a: Codec, b: Codec): boolean {
  return (
    a.name.toLowerCase() === b.name.toLowerCase() &&
    a.clockRate === b.clockRate &&
    (a.channels ?? 1) === (b.channels ?? 1) &&
    variantOf(a) === variantOf(b)
  );
}

/** The name, with whatever else must match: for error messages. */
export function describeCodec(codec: Codec): string {
  const variant = variantOf(codec);
  return variant ? `${codec.name} (${variant})` : codec.name;
}

/** The parameters that change the bitstream, with each format's defaults filled in. */
function variantOf({ name, parameters }: Codec): string {
  switch (name.toLowerCase()) {
    case 'h264': {
      const profile = h264Profile(parameters['profile-level-id'] ?? '42000a');
      return `${profile}, packetization mode ${parameters['packetization-mode'] ?? '0'}`;
    }
    case 'vp9':
      return `profile ${parameters['profile-id'] ?? '0'}`;
    case 'av1':
      return `profile ${parameters.profile ?? '0'}`;
    default:
      return '';
  }
}

/** RFC 6184, table 5: several pairs of profile_idc and constraint flags mean one profile. */
function h264Profile(profileLevelId: string): string {
  const idc = profileLevelId.slice(0, 2).toLowerCase();
  const flags = Number.parseInt(profileLevelId.slice(2, 4), 16);
  const baseline = idc === '42' || (flags & 0x80) !== 0;
  const main = idc === '4d' || (flags & 0x40) !== 0;
  if (!['42', '4d', '58'].includes(idc) || !(baseline || main)) {
    return `profile ${profileLevelId.slice(0, 4).toLowerCase()}`;
  }
  if (baseline && main) return 'Constrained Baseline';
  return baseline ? 'Baseline' : 'Main';
}
