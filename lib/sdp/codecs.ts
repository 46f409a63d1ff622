/** Codecs to and from SDP. RTX and RED are formats there, and fields of their codec in JSON. */
import type { MediaDescription } from 'sdp-transform';
import type { NumberedCodec } from '../protocol/media.js';

/** RFC 3551's payload types that WebRTC uses. They need no `a=rtpmap`. */
const STATIC_FORMATS: MediaDescription['rtp'] = [
  { payload: 0, codec: 'PCMU', rate: 8000 },
  { payload: 8, codec: 'PCMA', rate: 8000 },
  { payload: 9, codec: 'G722', rate: 8000 },
];

/** sdp-transform turns whatever looks like a number into one, despite its types. */
export function asText(value: string | number | undefined): string {
  return value === undefined ? '' : String(value);
}

export function readCodecs(media: MediaDescription): NumberedCodec[] {
  const formats = readFormats(media);
  const named = (name: string) => formats.filter((format) => format.name.toLowerCase() === name);
  const [rtxFormats, redFormats] = [named('rtx'), named('red')];
  return formats
    .filter((format) => !rtxFormats.includes(format) && !redFormats.includes(format))
    .map((codec) => {
      const own = String(codec.payloadType);
      const rtx = rtxFormats.find(({ parameters }) => parameters.apt === own);
      // RED names the payload type of each of its blocks: `111/111`.
      const red = redFormats.find(({ payloadType }) =>
        configOf(media, payloadType)
          .split('/')
          .every((block) => block === own),
      );
      return {
        ...codec,
        ...(rtx && { rtxPayloadType: rtx.payloadType }),
        ...(red && { redPayloadType: red.payloadType }),
      };
    });
}

export function readParameters(config: string | undefined): Record<string, string> {
  const pairs = asText(config)
    .split(';')
    .map((pair) => /^([^=\s]+)=(\S+)$/.exec(pair.trim()));
  return Object.fromEntries(
    pairs.flatMap((pair) => (pair ? [[asText(pair[1]), asText(pair[2])]] : [])),
  );
}

/** The codec, with only the kinds of repair that are to stay. */
export function keepRepairs(
  { rtxPayloadType, redPayloadType, ...codec }: NumberedCodec,
  keep: { rtx?: boolean; red?: boolean },
): NumberedCodec {
  return {
    ...codec,
    ...(keep.rtx && rtxPayloadType !== undefined && { rtxPayloadType }),
    ...(keep.red && redPayloadType !== undefined && { redPayloadType }),
  };
}

export function codecLines(codecs: NumberedCodec[]) {
  const formats = codecs.flatMap(formatsOf);
  return {
    payloads: formats.map(({ payload }) => payload).join(' '),
    rtp: formats.map(({ payload, codec, rate, encoding }) => ({ payload, codec, rate, encoding })),
    fmtp: formats.flatMap(({ payload, config }) => (config ? { payload, config } : [])),
    rtcpFb: codecs.flatMap(({ payloadType, feedback }) =>
      feedback.map((type) => ({ payload: payloadType, type })),
    ),
  };
}

/** RED goes before its codec, since a browser sends it only then. */
function formatsOf(codec: NumberedCodec) {
  const { clockRate: rate, channels: encoding, rtxPayloadType, redPayloadType } = codec;
  const own = String(codec.payloadType);
  const pairs = Object.entries(codec.parameters).map(([key, value]) => `${key}=${value}`);
  const format = (payload: number | undefined, name: string, config: string) =>
    payload === undefined ? [] : [{ payload, codec: name, rate, encoding, config }];
  return [
    ...format(redPayloadType, 'red', `${own}/${own}`),
    ...format(codec.payloadType, codec.name, pairs.join(';')),
    ...format(rtxPayloadType, 'rtx', `apt=${own}`),
  ];
}

function configOf(media: MediaDescription, payloadType: number): string {
  return asText(media.fmtp.find(({ payload }) => payload === payloadType)?.config);
}

function readFormats(media: MediaDescription): NumberedCodec[] {
  const payloadTypes = new Set(asText(media.payloads).match(/\S+/g)?.map(Number));
  return [...payloadTypes].flatMap((payloadType) => {
    const map = [...media.rtp, ...STATIC_FORMATS].find(({ payload }) => payload === payloadType);
    if (!map?.rate) return [];
    return {
      name: asText(map.codec),
      clockRate: map.rate,
      ...(map.encoding !== undefined && { channels: map.encoding }),
      payloadType,
      parameters: readParameters(configOf(media, payloadType)),
      feedback: (media.rtcpFb ?? [])
        .filter(({ payload }) => payload === payloadType || payload === '*')
        .map(({ type, subtype }) => `${type} ${asText(subtype)}`.trim()),
    };
  });
}
