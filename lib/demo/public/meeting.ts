import { messageOf } from '../../protocol/errors.js';
import { canShareScreen, release, wasRefused } from './capture.js';
import { offerDevices } from './devices.js';
import { button, element } from './dom.js';
import { Erizo, type Room, type Stream } from './erizo.js';
import { drawPanel, drawTraffic } from './panel.js';
import { Recorder } from './recorder.js';
import { Tile } from './tile.js';
import { TrafficMeter } from './traffic.js';
import { notify } from './views.js';

const PANEL_REFRESH_MS = 1000;

export interface Visitor {
  name: string;
  muted: boolean;
  cameraOff: boolean;
}

export type Ending = 'left' | 'server-lost' | 'media-lost';

/** One visit to a room, from connecting until it ends. */
export class Meeting {
  readonly #room: Room;
  readonly #visitor: Visitor;
  readonly #camera: Stream | undefined;
  readonly #tiles = new Map<Stream, Tile>();
  /** The streams whose sound the browser holds back until a click. */
  readonly #blocked = new Set<Stream>();
  readonly #over = new AbortController();
  readonly #onEnd: (ending: Ending, detail?: string) => void;
  #recorder: Recorder | undefined;
  #screen: Stream | undefined;
  #panelTimer: number | undefined;

  /** With no `devices` the visitor only watches. The controls change `visitor` in place. */
  constructor(
    token: string,
    visitor: Visitor,
    devices: MediaStream | undefined,
    onEnd: (ending: Ending, detail?: string) => void,
  ) {
    this.#room = Erizo.Room({ token });
    this.#visitor = visitor;
    this.#onEnd = onEnd;
    this.#camera = devices && Erizo.Stream({ stream: devices, attributes: { name: visitor.name } });
  }

  async enter(singlePC: boolean): Promise<void> {
    const room = this.#room;
    await room.connect({ singlePC });
    room.on('stream-added', ({ stream }) => {
      this.#receive(stream);
    });
    room.on('stream-subscribed', ({ stream }) => this.#tiles.get(stream)?.update());
    room.on('stream-removed', ({ stream }) => {
      this.#hide(stream);
    });
    room.on('stream-failed', ({ stream, msg }) => {
      this.#onStreamFailed(stream, msg);
    });
    room.on('active-speaker', () => {
      this.#draw();
    });
    room.on('quality-level', ({ message }) => {
      if (message === 'very-low') notify('Your connection is poor');
    });
    room.on('room-reconnecting', () => {
      element('#reconnecting').hidden = false;
    });
    room.on('room-reconnected', () => {
      element('#reconnecting').hidden = true;
    });
    room.on('connection-failed', ({ message }) => {
      this.#end('media-lost', message);
    });
    room.on('room-disconnected', () => {
      this.#end('server-lost');
    });

    this.#onClick('#microphone', () => this.#toggle('muted'));
    this.#onClick('#camera', () => this.#toggle('cameraOff'));
    this.#onClick('#share', () => this.#toggleScreen());
    this.#onClick('#resume', () => Erizo.resumePlayback());
    this.#onClick('#leave', () => {
      this.#end('left');
    });
    this.#recorder = new Recorder(room, this.#camera, this.#over.signal);
    const meter = new TrafficMeter();
    this.#panelTimer = window.setInterval(() => {
      drawPanel(room);
      meter.measure(room).then(
        (traffic) => {
          drawTraffic(room, traffic);
        },
        () => undefined, // a connection closed meanwhile
      );
    }, PANEL_REFRESH_MS);

    if (this.#camera) {
      this.#camera.on('stream-ended', ({ msg }) => {
        notify(
          `Your ${msg === 'audio' ? 'microphone' : 'camera'} stopped. Choose one under Devices.`,
        );
      });
      offerDevices(this.#camera, this.#over.signal);
      void this.#silence(this.#camera);
      this.#publish(this.#camera);
    }
    room.remoteStreams.forEach((stream) => {
      this.#receive(stream);
    });
    this.#draw();
  }

  #onClick(selector: string, act: () => Promise<void> | void): void {
    const attempt = async () => {
      try {
        await act();
      } catch (error) {
        notify(`That did not work: ${messageOf(error)}`);
      }
    };
    button(selector).addEventListener('click', () => void attempt(), { signal: this.#over.signal });
  }

  #publish(stream: Stream): void {
    this.#show(stream);
    this.#room.publish(stream, { simulcast: true }).catch((error: unknown) => {
      this.#onStreamFailed(stream, messageOf(error));
    });
  }

  #receive(stream: Stream): void {
    // The room announces a visitor's own streams too.
    const id = stream.getID();
    if (typeof id !== 'number' || this.#room.localStreams.has(id)) return;
    this.#show(stream);
    this.#room.subscribe(stream).catch(() => this.#tiles.get(stream)?.fail());
  }

  #onStreamFailed(stream: Stream, reason: string): void {
    if (stream === this.#camera) {
      this.#end('media-lost', reason);
    } else if (stream === this.#screen) {
      this.#stopSharing();
      notify(`Your screen could not be shared: ${reason}`);
    } else {
      this.#tiles.get(stream)?.fail();
    }
  }

  async #toggle(setting: 'muted' | 'cameraOff'): Promise<void> {
    if (!this.#camera) return;
    this.#visitor[setting] = !this.#visitor[setting];
    const told = this.#silence(this.#camera);
    this.#draw();
    await told;
  }

  #silence(camera: Stream): Promise<true> {
    const { muted: audio, cameraOff: video } = this.#visitor;
    return camera.updateConfiguration({ muteStream: { audio, video } });
  }

  async #toggleScreen(): Promise<void> {
    if (this.#screen) {
      this.#stopSharing();
      return;
    }
    const media = await navigator.mediaDevices
      .getDisplayMedia({ video: true })
      .catch((error: unknown) => {
        if (!wasRefused(error)) throw error;
      });
    if (media) this.#startSharing(media);
  }

  #startSharing(media: MediaStream): void {
    // The browser's picker may have outlasted the meeting, or been opened twice.
    if (this.#over.signal.aborted || this.#screen) {
      release(media);
      return;
    }
    this.#screen = Erizo.Stream({
      stream: media,
      screen: true,
      attributes: { name: this.#visitor.name },
    });
    this.#screen.on('stream-ended', () => {
      this.#stopSharing();
    });
    this.#publish(this.#screen);
  }

  #stopSharing(): void {
    const screen = this.#screen;
    if (!screen) return;
    this.#screen = undefined;
    this.#hide(screen);
    void screen.close();
  }

  #show(stream: Stream): void {
    stream.on('playback-blocked', () => {
      this.#blocked.add(stream);
      this.#draw();
    });
    stream.on('playback-resumed', () => {
      this.#blocked.delete(stream);
      this.#draw();
    });
    this.#tiles.set(stream, new Tile(stream));
    this.#draw();
  }

  #hide(stream: Stream): void {
    this.#tiles.get(stream)?.remove();
    this.#tiles.delete(stream);
    this.#blocked.delete(stream);
    this.#draw();
  }

  #draw(): void {
    if (this.#over.signal.aborted) return;
    const camera = this.#camera;
    const { muted, cameraOff } = camera ? this.#visitor : { muted: true, cameraOff: true };
    drawControl('#microphone', muted, ['Mute', 'Unmute'], camera?.hasAudio());
    drawControl('#camera', cameraOff, ['Camera off', 'Camera on'], camera?.hasVideo());
    drawControl('#share', this.#screen !== undefined, ['Share', 'Stop sharing'], true);
    button('#share').hidden = !canShareScreen();
    button('#resume').hidden = this.#blocked.size === 0;
    button('#toggle-devices').hidden = !camera;
    element('#alone').hidden = [...this.#tiles.keys()].some((stream) => !stream.local);
    if (camera) this.#tiles.get(camera)?.update();
    const speakerId = this.#room.activeSpeaker?.getID();
    for (const [stream, tile] of this.#tiles)
      tile.highlight(speakerId !== undefined && stream.getID() === speakerId);
    drawPanel(this.#room);
  }

  #end(ending: Ending, detail = ''): void {
    if (this.#over.signal.aborted) return;
    this.#over.abort();
    window.clearInterval(this.#panelTimer);
    element('#reconnecting').hidden = true;
    for (const tile of this.#tiles.values()) tile.remove();
    this.#tiles.clear();
    release(this.#camera?.stream);
    release(this.#screen?.stream);
    void this.#room.disconnect();
    this.#onEnd(ending, `${detail} ${this.#recorder?.farewell ?? ''}`);
  }
}

function drawControl(
  selector: string,
  active: boolean,
  [toActivate, toUndo]: [string, string],
  enabled = false,
): void {
  const control = button(selector);
  control.classList.toggle('active', active);
  control.disabled = !enabled;
  element('span', control).textContent = active ? toUndo : toActivate;
}
