import { ErizoError } from '../protocol/errors.js';
import { Budget, RATES } from './budget.js';
import type { ParticipantOptions, Request } from './participant.js';
import { authorize } from './permissions.js';

/** What one client does with the recordings of its room. */
export class Recorder {
  readonly #options: ParticipantOptions;
  readonly #starts = new Budget(RATES.recordings);

  constructor(options: ParticipantOptions) {
    this.#options = options;
  }

  async start({ streamId }: Request<'start-recording'>) {
    const { member, room, roles, recordings, residents } = this.#options;
    authorize(roles, member.role, 'record', {});
    const stream = room.get(streamId, member);
    this.#starts.pay(1);
    const { id } = await (stream.nodeId && residents
      ? residents.startRecording({ roomId: room.id, streamId, clientId: member.id })
      : recordings.start(room, stream, member.id));
    return { recordingId: id };
  }

  async stop({ recordingId }: Request<'stop-recording'>) {
    const { member, room, roles, recordings, residents } = this.#options;
    authorize(roles, member.role, 'record', {});
    const { error } = await (residents?.stopRecording({ roomId: room.id, recordingId }) ??
      recordings.stop(room.id, recordingId));
    if (error) throw ErizoError.from(error);
    return {};
  }
}
