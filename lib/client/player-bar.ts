const SVG = 'http://www.w3.org/2000/svg';
const SPEAKER = 'M3 9v6h4l5 4V5L7 9z';
const ICONS = {
  on: `${SPEAKER}M16 9a4 4 0 0 1 0 6M19 6a8.5 8.5 0 0 1 0 12`,
  off: `${SPEAKER}M16 9l6 6m0-6-6 6`,
};

/** What a bar's controls show and change. */
export interface Sound {
  /** The button's name, for screen readers. */
  label: string;
  isMuted(): boolean;
  setMuted(muted: boolean): void;
  /** From 0 to 1. Without it there is no slider. */
  volume?: { get(): number; set(volume: number): void };
}

export function createPart<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  id: string,
  className: string,
): HTMLElementTagNameMap[Tag] {
  return Object.assign(document.createElement(tag), { id, className });
}

/** The strip at the foot of a player. With no `sound` it is empty, for the page to fill. */
export class Bar {
  readonly element: HTMLElement;
  readonly #sound: Sound | undefined;
  readonly #button: HTMLButtonElement;
  readonly #slider: HTMLInputElement;
  readonly #icon = document.createElementNS(SVG, 'path');

  constructor(streamId: string, sound: Sound | undefined) {
    const strip = createPart('div', `subbar_${streamId}`, 'licode_subbar');
    const button = createPart('button', `volume_${streamId}`, 'licode_speaker');
    const slider = createPart('input', `picker_${streamId}`, 'licode_volume');
    this.element = createPart('div', `bar_${streamId}`, 'licode_bar');
    this.element.append(strip);
    this.#sound = sound;
    this.#button = button;
    this.#slider = slider;
    if (!sound) return;

    const picture = document.createElementNS(SVG, 'svg');
    picture.setAttribute('viewBox', '0 0 24 24');
    picture.setAttribute('aria-hidden', 'true');
    picture.append(this.#icon);
    button.type = 'button'; // or it would submit a form around the player
    button.title = sound.label;
    button.setAttribute('aria-label', sound.label);
    button.append(picture);
    button.addEventListener('click', () => {
      sound.setMuted(!sound.isMuted());
    });
    strip.append(button);

    if (sound.volume) {
      Object.assign(slider, { type: 'range', min: 0, max: 100, step: 10 });
      slider.setAttribute('aria-label', 'Volume');
      slider.addEventListener('input', () => sound.volume?.set(slider.valueAsNumber / 100));
      strip.append(slider);
    }
    this.draw();
  }

  draw(): void {
    if (!this.#sound) return;
    const isMuted = this.#sound.isMuted();
    this.element.dataset.muted = String(isMuted);
    this.#button.setAttribute('aria-pressed', String(isMuted));
    this.#icon.setAttribute('d', isMuted ? ICONS.off : ICONS.on);
    this.#slider.value = String(isMuted ? 0 : 100 * (this.#sound.volume?.get() ?? 1));
  }
}
