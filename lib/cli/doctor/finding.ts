import { messageOf } from '../../protocol/errors.js';

export interface Finding {
  /**
   * A note is something optional that is absent. A warning is something that works badly or for
   * some; after a failure no call works.
   */
  status: 'ok' | 'note' | 'warning' | 'failure';
  text: string;
  /** A command or a setting. Absent if `text` names it. */
  remedy?: string;
}

export const ok = (text: string): Finding => ({ status: 'ok', text });

export function note(text: string, remedy: string): Finding {
  return { status: 'note', text, remedy };
}

export function warning(text: string, remedy?: string): Finding {
  return { status: 'warning', text, remedy };
}

export function failure(problem: unknown, remedy?: string): Finding {
  return { status: 'failure', text: messageOf(problem), remedy };
}
