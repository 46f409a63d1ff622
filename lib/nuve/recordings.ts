import { ErizoError } from '../protocol/errors.js';
import type { NuveApi } from '../protocol/nuve.js';
import {
  RECORDING_RENEWAL_MS,
  type RecordingClaim,
  type RecordingInfo,
} from '../protocol/recording-record.js';
import type { Handlers } from '../rpc/api.js';
import type { Rooms } from './rooms.js';
import type { Store, StoredRecording } from './store.js';

/** Longer than a client tries to get back into its room. */
const ABANDONED_AFTER_MS = 3 * 60_000;
const SILENT_AFTER_MS = 3 * RECORDING_RENEWAL_MS;
const ABANDONED_AT_ONCE = 100;
const MAX_LISTED = 1000;

export const noSuchRecording = () => new ErizoError('not-found', 'Recording does not exist');

const isOpen = ({ info }: StoredRecording) => info.state !== 'finished';

function isClaimed(recording: StoredRecording, claim: RecordingClaim): boolean {
  const { info, savedAt } = recording;
  if (!isOpen(recording)) return false;
  if (claim === 'abandoned') return Date.now() - savedAt > ABANDONED_AFTER_MS;
  return 'streamId' in claim ? info.streamId === claim.streamId : info.id === claim.recordingId;
}

/** A controller that has crashed cannot say that its recordings are interrupted. */
function infoOf({ info, savedAt }: StoredRecording): RecordingInfo {
  const isSilent = info.state === 'recording' && Date.now() - savedAt > SILENT_AFTER_MS;
  return isSilent ? { ...info, state: 'interrupted' } : info;
}

type RecordingsApi = Pick<NuveApi, Extract<keyof NuveApi, `${string}-recording${'' | 's'}`>>;

/** Keeps the controllers' recordings. Each is visible to its own service only. */
export function recordingHandlers(store: Store, rooms: Rooms): Handlers<RecordingsApi> {
  return {
    async 'add-recording'(record) {
      await store.addRecording({ ...record, savedAt: Date.now() });
      return {};
    },

    async 'save-recording'(record) {
      const saved = await store.updateRecording(record.info.id, (old) =>
        isOpen(old) && old.holder === record.holder
          ? { ...record, savedAt: Date.now() }
          : undefined,
      );
      return { isHeld: saved !== undefined };
    },

    async 'claim-recordings'({ holder, claim }) {
      const open = await store.listOpenRecordings(claim === 'abandoned' ? undefined : claim.roomId);
      const wanted = open.filter((recording) => isClaimed(recording, claim));
      const recordings = [];
      for (const { info } of wanted.slice(0, ABANDONED_AT_ONCE)) {
        const claimed = await store.updateRecording(info.id, (old) =>
          isClaimed(old, claim) ? { ...old, holder, savedAt: Date.now() } : undefined,
        );
        if (claimed) recordings.push(claimed);
      }
      return { recordings };
    },

    async 'get-recording'({ recordingId, serviceId }) {
      const recording = await store.getRecording(recordingId);
      if (!recording || recording.serviceId !== serviceId) throw noSuchRecording();
      return { roomId: recording.roomId, info: infoOf(recording) };
    },

    async 'list-recordings'(owned) {
      const { id } = await rooms.require(owned);
      return { recordings: (await store.listRecordings(id, MAX_LISTED)).map(infoOf) };
    },
  };
}
