import { ErizoError } from '../../../../lib/protocol/errors.ts';
import { recordingFileName } from '../../../../lib/protocol/recording.ts';

export const DISK_FULL = { code: 'limit', message: 'The disk is full' };

/** Stands in for the part of each ErizoJS that runs FFmpeg. Give `wrapErizo` to a World. */
export function fakeFfmpeg() {
  const fake = {
    /** What the newest ErizoJS was asked for, by recording id and by stream id. */
    recordings: new Map(),
    inputs: new Map(),
    /** `start-recording` and `open-input` first wait for this, which may throw. */
    before: undefined,
    refuse(code, message) {
      fake.before = () => Promise.reject(new ErizoError(code, message));
    },
    wrapErizo(handlers, tell) {
      const [recordings, inputs] = [new Map(), new Map()];
      Object.assign(fake, { recordings, inputs });
      let lastMedia = 0;
      return {
        ...handlers,
        async 'start-recording'({ recordingId, part }) {
          await fake.before?.();
          const file = `/r/${recordingFileName(recordingId, part)}`;
          const end = (error) => {
            recordings.delete(recordingId);
            tell('recording-ended', { recordingId, part, file, durationMs: 5, bytes: 9, error });
          };
          recordings.set(recordingId, { file, end });
          return { file };
        },
        'stop-recording': ({ recordingId }) => recordings.get(recordingId)?.end(),
        async 'open-input'({ clientId, streamId, source }) {
          await fake.before?.();
          const mediaId = `input${++lastMedia}`;
          const end = (error) => tell('stream-ended', { clientId, streamId, mediaId, error });
          inputs.set(streamId, { clientId, source, end });
          return { audio: false, video: true, mediaId };
        },
        unpublish: (params) => (inputs.delete(params.streamId) ? {} : handlers.unpublish(params)),
        'release-client'(params) {
          for (const [id, input] of inputs)
            if (input.clientId === params.clientId) inputs.delete(id);
          return handlers['release-client'](params);
        },
      };
    },
  };
  return fake;
}
