import { ErizoError } from '../protocol/errors.js';
import { Playback, resumePlayback } from './playback.js';
import { Bar, createPart, type Sound } from './player-bar.js';
import { applyPlayerStyle } from './player-style.js';

export interface PlayOptions {
  /** The strip that holds the speaker button. Like the next two, it is on by default. */
  bar?: boolean;
  speaker?: boolean;
  /** A spinner until the first frame. */
  loader?: boolean;
  /** Whether the video fills the player or fits inside it. By default all but screens fill it. */
  crop?: boolean;
}

/** A player's elements. It has `video` or `audio`. */
export interface PlayerElements {
  readonly div: HTMLDivElement;
  readonly video?: HTMLVideoElement;
  readonly audio?: HTMLAudioElement;
}

export interface PlayerSource {
  /** Goes into the elements' ids. */
  streamId: string;
  media: MediaStream;
  screen: boolean;
  /** Only a local stream has it: there the speaker button mutes what is sent. */
  microphone?: Pick<Sound, 'isMuted' | 'setMuted'>;
  onBlockChange: (isBlocked: boolean) => void;
}

/** Licode's player elements, filling their container. */
export class Player {
  readonly elements: PlayerElements;
  readonly #element: HTMLMediaElement;
  readonly #playback: Playback;
  readonly #bar: Bar | undefined;

  constructor(target: string | Element | undefined, source: PlayerSource, options: PlayOptions) {
    const { streamId, media, screen, microphone } = source;
    const container = findContainer(target);
    const kind = media.getVideoTracks().length > 0 ? 'video' : 'audio';
    const hasSound = media.getAudioTracks().length > 0;

    const element = (this.#element = createPart(kind, `stream${streamId}`, 'licode_stream'));
    // A microphone would hear itself, and a browser may block even a video that has no sound.
    element.muted = microphone !== undefined || !hasSound;
    element.setAttribute('playsinline', '');
    this.#playback = new Playback(element, media, source.onBlockChange);

    const div = createPart('div', `player_${streamId}`, 'licode_player');
    Object.assign(div.dataset, { kind, crop: options.crop ?? !screen });
    div.hidden = kind === 'audio' && target === undefined;
    div.append(element);
    this.elements = { div, [kind]: element };

    if (kind === 'video' && options.loader !== false) {
      const loader = div.appendChild(createPart('div', `back_${streamId}`, 'licode_loader'));
      element.addEventListener('loadeddata', () => {
        loader.hidden = true;
      });
    }
    if (options.bar !== false) {
      const sound = microphone ? { label: 'Mute microphone', ...microphone } : this.#speaker();
      this.#bar = new Bar(streamId, hasSound && options.speaker !== false ? sound : undefined);
      div.append(this.#bar.element);
      element.addEventListener('volumechange', () => {
        this.redraw();
      });
    }
    container.append(div);
    applyPlayerStyle(div);
    void this.#playback.start();
  }

  redraw(): void {
    this.#bar?.draw();
  }

  /** Browsers differ in whether an element follows a change of its stream's tracks. */
  reload(media: MediaStream): void {
    this.#element.srcObject = media;
    void this.#playback.start();
  }

  /** The stream has new received tracks, which the element takes up by itself. */
  follow(media: MediaStream): void {
    this.#playback.follow(media);
  }

  remove(): void {
    this.#playback.stop();
    this.elements.div.remove();
  }

  /** The picture as it is shown, or at its own size if the player has none. Blank before a frame. */
  drawFrame(): CanvasRenderingContext2D | null {
    const { video } = this.elements;
    if (!video) return null;
    const { videoWidth, videoHeight, clientWidth, clientHeight } = video;
    const [width, height] =
      clientWidth && clientHeight ? [clientWidth, clientHeight] : [videoWidth, videoHeight];
    const size = { width: width || 1, height: height || 1 };
    const context = Object.assign(document.createElement('canvas'), size).getContext('2d');
    if (videoWidth === 0) return context;
    const fit = getComputedStyle(video).objectFit === 'cover' ? Math.max : Math.min;
    const scale = fit(width / videoWidth, height / videoHeight);
    const [across, down] = [videoWidth * scale, videoHeight * scale];
    context?.drawImage(video, (width - across) / 2, (height - down) / 2, across, down);
    return context;
  }

  #speaker(): Sound {
    const element = this.#element;
    const setMuted = (muted: boolean) => {
      if (!muted && element.volume === 0) element.volume = 1;
      if (!muted && this.#playback.isBlocked) void resumePlayback();
      element.muted = muted;
    };
    return {
      label: 'Mute',
      isMuted: () => element.muted || element.volume === 0,
      setMuted,
      volume: {
        get: () => element.volume,
        set: (volume) => {
          element.volume = volume;
          if (volume > 0) setMuted(false);
        },
      },
    };
  }
}

/** Pages in plain JavaScript pass anything, such as the null of a failed query. */
function findContainer(target: unknown = document.body): Element {
  const found = typeof target === 'string' ? document.getElementById(target) : target;
  if (Reflect.get(Object(found), 'nodeType')) return found as Element;
  throw new ErizoError('not-found', `No element to play in: ${String(target)}`);
}
