import { messageOf } from '../../protocol/errors.js';
import { captureDevices, explainCaptureFailure, release } from './capture.js';
import { button, element, find } from './dom.js';
import { keepFitted } from './grid.js';
import { Meeting, type Ending, type Visitor } from './meeting.js';
import { notify, showMessage, showView } from './views.js';

const TOKEN_TIMEOUT_MS = 10_000;

const ENDINGS: Record<Ending, [title: string, text: string]> = {
  left: ['You left the meeting', 'Your camera and microphone are off.'],
  'server-lost': ['The server is gone', 'It has stopped, or your network has dropped.'],
  'media-lost': [
    'The call was cut off',
    'Audio and video could not pass between you and the server.',
  ],
};

const query = new URLSearchParams(location.search);
const nameInput = find('#name', HTMLInputElement);
const roomInput = find('#room', HTMLInputElement);

/** Outlasts a meeting, so that whoever was muted rejoins muted. */
const visitor: Visitor = { name: '', muted: false, cameraOff: false };

const roomName = () => roomInput.value.trim();

function randomRoomName(): string {
  const parts = crypto.getRandomValues(new Uint16Array(3));
  return Array.from(parts, (part) => part.toString(16).padStart(4, '0')).join('-');
}

function putRoomInAddress(): void {
  query.set('room', roomName());
  history.replaceState(null, '', `?${query.toString()}`);
  document.title = `${roomName()} · erizo-one`;
  element('#room-name').textContent = roomName();
}

async function createToken(): Promise<string> {
  const response = await fetch('createToken', {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({
      username: visitor.name,
      role: 'presenter',
      room: roomName(),
      mediaConfiguration: query.get('mediaConfiguration') ?? undefined,
    }),
    signal: AbortSignal.timeout(TOKEN_TIMEOUT_MS),
  }).catch(() => {
    throw new Error('The server does not answer. Check that it is running.');
  });
  if (!response.ok) throw new Error(`The server refused: ${await response.text()}`);
  return response.text();
}

function offerRetry(title: string, text: string, label: string, watching: boolean): void {
  showMessage(title, text, {
    [label]: () => void (watching ? join() : joinWithDevices()),
    Back: () => {
      showView('lobby');
    },
  });
}

async function join(devices?: MediaStream): Promise<void> {
  showMessage('Joining…', `Connecting to ${roomName()}.`);
  const onEnd = (ending: Ending, detail = '') => {
    const [title, text] = ENDINGS[ending];
    offerRetry(title, `${text} ${detail}`, 'Rejoin', !devices);
  };
  try {
    await new Meeting(await createToken(), visitor, devices, onEnd).enter(
      query.get('singlePC') !== '0',
    );
    showView('meeting');
  } catch (error) {
    release(devices);
    offerRetry('Could not join', messageOf(error), 'Try again', !devices);
  }
}

async function joinWithDevices(): Promise<void> {
  showMessage('Waiting for your camera', 'Allow the camera and microphone if your browser asks.');
  await captureDevices().then(join, (error: unknown) => {
    showMessage(...explainCaptureFailure(error), {
      'Try again': () => void joinWithDevices(),
      'Join to watch': () => void join(),
    });
  });
}

async function copyLink(): Promise<void> {
  try {
    await navigator.clipboard.writeText(location.href);
    notify('Link copied');
  } catch {
    notify('This browser did not allow copying. The link is in the address bar.');
  }
}

function togglePanel(): void {
  const panel = element('#panel');
  panel.hidden = !panel.hidden;
  button('#toggle-panel').setAttribute('aria-expanded', String(!panel.hidden));
}

roomInput.value = query.get('room') ?? randomRoomName();
putRoomInAddress();
element('#join-form').addEventListener('submit', (event) => {
  event.preventDefault();
  visitor.name = nameInput.value.trim();
  putRoomInAddress();
  void joinWithDevices();
});
button('#copy-link').addEventListener('click', () => void copyLink());
button('#toggle-panel').addEventListener('click', togglePanel);
if (matchMedia('(width >= 60rem)').matches) togglePanel();
keepFitted(element('#people'));
keepFitted(element('#screens'));
showView('lobby');
