import { messageOf } from '../../protocol/errors.js';
import { element, find } from './dom.js';
import type { Stream } from './erizo.js';
import { notify } from './views.js';

const LISTS = [
  { selector: '#cameras', kind: 'video', method: 'switchCamera' },
  { selector: '#microphones', kind: 'audio', method: 'switchMicrophone' },
] as const;

/** Lets the visitor choose the devices of `camera`, until `signal` aborts. */
export function offerDevices(camera: Stream, signal: AbortSignal): void {
  const redraw = () => void drawLists(camera);
  element('#devices').addEventListener('toggle', redraw, { signal });
  navigator.mediaDevices.addEventListener('devicechange', redraw, { signal });
  for (const { selector, method } of LISTS) {
    const list = find(selector, HTMLSelectElement);
    const choose = () =>
      void camera[method](list.value, (_, error) => {
        if (error) notify(`That device could not be started: ${error}`);
        redraw();
      });
    list.addEventListener('change', choose, { signal });
  }
}

async function drawLists(camera: Stream): Promise<void> {
  const devices = await navigator.mediaDevices.enumerateDevices().catch((error: unknown) => {
    notify(`Your devices could not be listed: ${messageOf(error)}`);
    return [];
  });
  for (const { selector, kind } of LISTS) {
    const list = find(selector, HTMLSelectElement);
    const track = camera.stream?.getTracks().find((each) => each.kind === kind);
    const choices = devices.filter((device) => device.kind === `${kind}input`);
    list.replaceChildren(...choices.map(({ label, deviceId }) => new Option(label, deviceId)));
    // With none selected, even the only device can be chosen again after it has stopped.
    list.value = (track?.readyState === 'live' && track.getSettings().deviceId) || '';
    list.disabled = !track;
  }
}
