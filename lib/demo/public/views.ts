import { create, element } from './dom.js';

const NOTICE_MS = 6000;
let noticeTimer: number | undefined;

export function showView(id: 'lobby' | 'message' | 'meeting'): void {
  for (const view of document.querySelectorAll('main')) view.hidden = view.id !== id;
  // Moving the focus is what tells a screen reader that the view has changed.
  element(`#${id} :is(h1[tabindex], input)`).focus();
}

/** Fills the page with a message. Each action is a button, and the first is the suggested one. */
export function showMessage(
  title: string,
  text: string,
  actions: Record<string, () => void> = {},
): void {
  element('#message-title').textContent = title;
  element('#message-text').textContent = text;
  element('#message-actions').replaceChildren(
    ...Object.entries(actions).map(([label, act], index) => {
      const choice = create('button', label);
      choice.classList.toggle('primary', index === 0);
      choice.addEventListener('click', act);
      return choice;
    }),
  );
  showView('message');
}

/** Shows a line over the meeting for a few seconds. */
export function notify(text: string): void {
  const notice = element('#notice');
  notice.textContent = text;
  window.clearTimeout(noticeTimer);
  noticeTimer = window.setTimeout(() => (notice.textContent = ''), NOTICE_MS);
}
