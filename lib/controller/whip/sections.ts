/** What WHIP and WHEP ask of an offer, and the tracks that its sections become. */
import { describeCodec } from '../../protocol/codecs.js';
import { ErizoError } from '../../protocol/errors.js';
import {
  MAX_SPATIAL_LAYERS,
  MediaKind,
  type TrackCapabilities,
  type TrackInfo,
} from '../../protocol/media.js';
import { describeTrack, type Offer, type OfferedSection } from '../../sdp/offer.js';
import { Refusal } from './refusal.js';

const MAX_CODECS_NAMED = 8;
const SIZE_RESTRICTIONS = ['max-width', 'max-height', 'max-br'];
/** Each smallest first. The numbers are OBS's. */
const USUAL_RIDS = [
  ['3', '2', '1', '0'],
  ['q', 'h', 'f'],
  ['l', 'm', 'h'],
  ['low', 'mid', 'medium', 'high'],
];

type Layer = OfferedSection['layers'][number];

/** Seen from the offerer. */
export type Way = 'send' | 'recv';
export type Sections = Partial<Record<MediaKind, OfferedSection>>;

/** The offer's audio and video. Any other section, such as a data channel's, is declined. */
export function chooseSections(offer: Offer, way: Way): Sections {
  const open = offer.sections.filter(({ rejected }) => !rejected);
  if (open.length > 1 && !open.every(({ mid }) => offer.bundle.includes(mid))) {
    throw new Refusal(422, 'All media must be in one BUNDLE group: use the max-bundle policy');
  }
  const sections: Sections = {};
  for (const kind of MediaKind.options) {
    const [section, another] = open.filter((s) => s.kind === kind && s.direction.includes(way));
    if (another) throw new Refusal(422, `A session carries one ${kind} track at most`);
    if (section) sections[kind] = section;
  }
  if (!sections.audio && !sections.video) {
    throw new Refusal(422, `The offer has no audio or video that is ${way}only or sendrecv`);
  }
  return sections;
}

export function trackFor(sections: Sections, usable: TrackCapabilities, way: Way): TrackInfo {
  const section = sections[usable.kind];
  if (!section) throw new Error(`The placement has ${usable.kind}, which was not asked for`);
  const { source, ...track } = describeTrack(section, usable);
  if (track.codecs.length === 0) throw mismatch(section, usable, way);
  if (way === 'recv' || !source) return track;
  const { layers } = section;
  const encodings =
    layers.length > 1
      ? smallestFirst(layers)
          .slice(-MAX_SPATIAL_LAYERS)
          .map(({ rid }) => ({ rid }))
      : source.encodings;
  // The server names streams itself, so an encoder's odd msid or CNAME does no harm.
  return { ...track, source: { encodings } };
}

/** SDP has no rule for the order of simulcast layers, so this goes by the best evidence. */
function smallestFirst(layers: Layer[]): Layer[] {
  const measures = [
    ...SIZE_RESTRICTIONS.map((name) => (layer: Layer) => Number(layer.restrictions?.[name])),
    ...USUAL_RIDS.map(
      (rids) =>
        ({ rid }: Layer) =>
          rids.includes(rid) ? rids.indexOf(rid) : NaN,
    ),
  ];
  const sizeOf = measures.find((measure) => layers.map(measure).every(Number.isFinite));
  return sizeOf ? [...layers].sort((a, b) => sizeOf(a) - sizeOf(b)) : layers;
}

function mismatch(section: OfferedSection, usable: TrackCapabilities, way: Way): ErizoError {
  const offered = [...new Set(section.codecs.map(describeCodec))].slice(0, MAX_CODECS_NAMED);
  const needed = usable.codecs.map(describeCodec).join(' or ');
  const remedy =
    way === 'send'
      ? `the room takes ${needed}. Set the encoder to that, or use a room whose ` +
        'mediaConfiguration has its codec, such as ANY_CODEC.'
      : `the stream is ${needed}, and the server does not transcode. Use a player that has it, ` +
        'or publish in another codec.';
  const message = `The offer's ${usable.kind} is ${offered.join(' or ') || 'no known codec'}, but `;
  return new ErizoError('no-common-codec', message + remedy);
}
