/** The operator's page. The key lives in one variable, and leaves it only in a header. */
import type { Page } from '../views.js';
import { overviewPart } from './overview.js';
import { select, type Part } from './parts.js';
import { currentPlace, linkTo } from './place.js';
import { roomPart } from './room.js';

const REFRESH_MS = 1500;
const REQUEST_TIMEOUT_MS = 10_000;

const form = select('#unlock');
const keyField = select('#key') as HTMLInputElement;
const lockButton = select('#lock');
const problem = select('#problem');
const pager = select('#pager');

let key: string | undefined;
let watching = new AbortController();

/** Starts afresh from the key and the address. */
function render(message = ''): void {
  watching.abort();
  watching = new AbortController();
  problem.textContent = message;
  form.hidden = key !== undefined;
  lockButton.hidden = key === undefined;
  pager.hidden = true;
  if (key === undefined) return;
  const { roomId, offset } = currentPlace();
  const query = `?offset=${String(offset)}`;
  if (roomId) void watch(`/operator/rooms/${encodeURIComponent(roomId)}${query}`, roomPart(), key);
  else void watch(`/operator/rooms${query}`, overviewPart(), key);
}

function lock(message?: string): void {
  key = undefined;
  render(message);
  keyField.focus();
}

/** Keeps a part up to date until the next `render`. */
async function watch<View extends { page: Page }>(url: string, part: Part<View>, secret: string) {
  const { signal } = watching;
  // A header's value is bytes.
  const bytes = String.fromCharCode(...new TextEncoder().encode(secret));
  const headers = { authorization: `Bearer ${bytes}` };
  signal.addEventListener('abort', () => {
    part.close?.();
    part.root.remove();
  });

  async function refresh(): Promise<void> {
    const response = await fetch(url, { headers, signal: AbortSignal.timeout(REQUEST_TIMEOUT_MS) });
    const text = await response.text();
    if (signal.aborted) return;
    if (response.status === 401) {
      lock('That is not the superservice key.');
      return;
    }
    problem.textContent = response.ok ? '' : text;
    part.root.hidden = !response.ok;
    if (!response.ok) return;
    const view = JSON.parse(text) as View;
    if (!part.root.isConnected) select('#view').append(part.root);
    part.show(view);
    showPager(view.page);
  }

  while (!signal.aborted) {
    await refresh().catch(() => {
      if (!signal.aborted) problem.textContent = 'The server does not answer. Trying again.';
    });
    await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
  }
}

function showPager({ offset, size, total }: Page): void {
  const point = (link: HTMLElement, to: number | undefined) => {
    if (to === undefined) link.removeAttribute('href');
    else link.setAttribute('href', linkTo({ ...currentPlace(), offset: to }));
  };
  const last = Math.min(total, offset + size);
  const range = offset < total ? `${String(offset + 1)} to ${String(last)}` : 'None';
  pager.hidden = offset === 0 && total <= size;
  select('#range').textContent = `${range} of ${String(total)}`;
  point(select('#previous'), offset > 0 ? Math.min(offset, total) - size : undefined);
  point(select('#next'), last < total ? last : undefined);
}

form.addEventListener('submit', (event) => {
  event.preventDefault();
  key = keyField.value.trim();
  keyField.value = '';
  render();
});
lockButton.addEventListener('click', () => {
  lock();
});
addEventListener('hashchange', () => {
  render();
});
