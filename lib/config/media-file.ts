/** Licode's rtp_media_config.js: the codecs that rooms may use. */
import * as v from 'valibot';
import { Codec } from '../protocol/media.js';
import { readObject } from './file.js';
import { FORWARDED_CODECS, MEDIA_CONFIGURATIONS, type MediaConfigurations } from './media.js';
import { invalid, parseFirst } from './parse.js';
import { isObject } from './script.js';
import { Text, wholeNumber } from './values.js';

const MAX_CODECS = 32;
const PARAMETERS = 'at most 32 names and values, in ASCII with no spaces';

const Parameters = v.pipe(
  v.record(
    v.string(),
    v.pipe(v.union([v.string(), v.number()], 'text or a number'), v.transform(String)),
    'an object of parameters',
  ),
  v.check((given) => v.is(Codec.entries.parameters, given), PARAMETERS),
);

const Mapping = v.looseObject(
  {
    encodingName: Text,
    clockRate: v.optional(wholeNumber(1000, 192_000)),
    formatParameters: v.optional(Parameters),
  },
  'a codec with an encodingName',
);

const Configuration = v.looseObject(
  {
    rtpMappings: v.pipe(
      v.record(Text, Mapping, 'an object of codecs by name'),
      v.maxEntries(MAX_CODECS, `at most ${String(MAX_CODECS)} codecs`),
    ),
  },
  'an object with rtpMappings',
);

const Configurations = v.record(Text, Configuration, 'an object of configurations by name');

/** The encoding name already says what `channels` and `mediaType` do. */
const USED_FIELDS = ['rtpMappings', 'channels', 'mediaType', ...Object.keys(Mapping.entries)];

export interface MediaFile {
  /** The built-in ones, and over them the file's. */
  configurations: MediaConfigurations;
  /** The fields and codecs that have no effect. */
  unused: string[];
}

export async function readMediaFile(file: string): Promise<MediaFile> {
  const { codecConfigurations, ...rest } = await readObject(file);
  const unused = new Set<string>();
  const noteFields = (entry: object) => {
    for (const name of Object.keys(entry)) if (!USED_FIELDS.includes(name)) unused.add(name);
  };
  noteFields(rest);

  function codecsIn(configuration: v.InferOutput<typeof Configuration>, place: string): Codec[] {
    noteFields(configuration);
    const codecs = Object.entries(configuration.rtpMappings).flatMap(([name, mapping]) => {
      noteFields(mapping);
      const codec = codecOf(mapping, `${place}.${name}`);
      if (!codec) unused.add(`the codec ${mapping.encodingName}`);
      return codec ?? [];
    });
    if (codecs.length > 0) return codecs;
    const known = FORWARDED_CODECS.map(({ name }) => name).join(', ');
    throw invalid(`${place}: expected at least one of ${known}, found none`);
  }

  const defined = new Map<string, Codec[]>();
  if (codecConfigurations !== undefined) {
    const origin = `${file}: codecConfigurations`;
    const given = parseFirst(Configurations, [[origin, codecConfigurations]]);
    for (const [name, configuration] of Object.entries(given)) {
      defined.set(name, codecsIn(configuration, `${origin}.${name}.rtpMappings`));
    }
  } else if (isObject(rest.rtpMappings)) {
    // Older files have one configuration, at their top level.
    const origin = `${file}: rtpMappings`;
    const rtpMappings = parseFirst(Configuration.entries.rtpMappings, [[origin, rest.rtpMappings]]);
    defined.set('default', codecsIn({ rtpMappings }, origin));
  } else {
    const found = Object.keys(rest).join(', ') || 'nothing';
    throw invalid(`${file}: expected it to export codecConfigurations, found ${found}`);
  }
  return {
    configurations: { ...MEDIA_CONFIGURATIONS, ...Object.fromEntries(defined) },
    unused: [...unused],
  };
}

function codecOf(mapping: v.InferOutput<typeof Mapping>, place: string): Codec | undefined {
  const wanted = mapping.encodingName.trim().toLowerCase();
  const codec = FORWARDED_CODECS.find(({ name }) => name.toLowerCase() === wanted);
  if (!codec) return undefined;
  const { clockRate = codec.clockRate, formatParameters } = mapping;
  if (clockRate !== codec.clockRate) {
    const expected = `${String(codec.clockRate)} for ${codec.name}`;
    throw invalid(`${place}.clockRate: expected ${expected}, found ${String(clockRate)}`);
  }
  const parameters = { ...codec.parameters, ...formatParameters };
  return {
    ...codec,
    parameters: parseFirst(Parameters, [[`${place}.formatParameters`, parameters]]),
  };
}
