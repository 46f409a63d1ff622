import { messageOf } from '../../protocol/errors.js';
import { recordingFileName } from '../../protocol/recording.js';
import { button, element } from './dom.js';
import type { Room, Stream } from './erizo.js';

const CLOCK_REFRESH_MS = 250;

interface Recording {
  id: number;
  startedAt: number;
  /** Their names. There are several after an interruption. */
  files: string[];
  /** The one that carried the camera when the last file began. */
  connection: RTCPeerConnection | undefined;
}

/** The record button, and the line that tells what became of the visitor's recording. */
export class Recorder {
  readonly #room: Room;
  readonly #camera: Stream | undefined;
  readonly #over: AbortSignal;
  #recording: Recording | undefined;
  #isBusy = false;

  constructor(room: Room, camera: Stream | undefined, over: AbortSignal) {
    this.#room = room;
    this.#camera = camera;
    this.#over = over;
    room.on('recording-failed', ({ recordingId, message }) => {
      if (recordingId === this.#recording?.id) this.#finish('failed', failureText(message));
    });
    room.on('room-reconnected', () => void this.#renew());
    const listening = { signal: over };
    const dismiss = () => {
      this.#finish('none', '');
    };
    button('#record').addEventListener('click', () => void this.#toggle(), listening);
    button('#dismiss-recording').addEventListener('click', dismiss, listening);
    const clock = window.setInterval(() => {
      drawClock(this.#recording);
    }, CLOCK_REFRESH_MS);
    over.addEventListener('abort', () => {
      window.clearInterval(clock);
    });
    dismiss();
  }

  /** For a visitor who leaves, which ends the recording. */
  get farewell(): string {
    return this.#recording ? savedText(this.#recording) : '';
  }

  async #toggle(): Promise<void> {
    if (this.#isBusy || !this.#camera) return;
    this.#isBusy = true;
    await (this.#recording ? this.#stop(this.#recording) : this.#start(this.#camera));
    this.#isBusy = false;
  }

  async #start(camera: Stream, earlier?: Recording): Promise<void> {
    this.#draw('busy', 'Starting to record…');
    try {
      const id = await this.#room.startRecording(camera);
      const { startedAt = performance.now(), files = [] } = earlier ?? {};
      const connection = camera.pc?.peerConnection;
      this.#recording = { id, startedAt, files: [...files, recordingFileName(id, 1)], connection };
      this.#draw('on', 'Recording you, and nobody else, to the server’s disk');
    } catch (error) {
      this.#finish(
        'failed',
        `${earlier ? savedText(earlier) : ''} Could not record: ${messageOf(error)}`.trim(),
      );
    }
  }

  /** A demo may have no database, and then forgets its recordings when it restarts. */
  async #renew(): Promise<void> {
    const [recording, camera] = [this.#recording, this.#camera];
    if (this.#isBusy || !recording || !camera) return;
    if (camera.pc?.peerConnection === recording.connection) return;
    this.#isBusy = true;
    const wentOn = await this.#room.stopRecording(recording.id).catch(() => false);
    if (wentOn) recording.files.push(recordingFileName(recording.id, 2));
    await this.#start(camera, recording);
    this.#isBusy = false;
  }

  async #stop(recording: Recording): Promise<void> {
    this.#draw('busy', 'Finishing the file…');
    const failure = await this.#room.stopRecording(recording.id).then(() => undefined, messageOf);
    // If not, it has failed meanwhile, and the line already says why.
    if (this.#recording !== recording) return;
    if (failure === undefined) this.#finish('saved', savedText(recording));
    else this.#finish('failed', failureText(failure));
  }

  #finish(state: 'none' | 'saved' | 'failed', text: string): void {
    this.#recording = undefined;
    this.#draw(state, text);
  }

  #draw(state: 'none' | 'busy' | 'on' | 'saved' | 'failed', text: string): void {
    if (this.#over.aborted) return;
    const control = button('#record');
    control.disabled = !this.#camera;
    control.classList.toggle('active', this.#recording !== undefined);
    element('span', control).textContent = this.#recording ? 'Stop' : 'Record';
    control.ariaLabel = this.#recording ? 'Stop recording' : null;
    element('#recording').dataset.state = state;
    element('#recording-text').textContent = text;
    button('#dismiss-recording').hidden = state !== 'saved' && state !== 'failed';
    drawClock(this.#recording);
  }
}

function drawClock(recording: Recording | undefined): void {
  const clock = element('#recording-clock');
  clock.hidden = !recording;
  if (!recording) return;
  const seconds = Math.floor((performance.now() - recording.startedAt) / 1000);
  clock.textContent = `${String(Math.floor(seconds / 60))}:${String(seconds % 60).padStart(2, '0')}`;
}

const savedText = ({ files }: Recording) =>
  `The recording is on the server, as ${files.join(', ')}.`;

const failureText = (reason: string) => `The recording failed: ${reason}`;
