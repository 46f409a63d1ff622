/** For problems that no promise or event can report. */
export function warn(what: string, cause: unknown): void {
  console.warn('Erizo: %s:', what, cause);
}

/** Runs the application's code, whose exceptions must not break the client's. */
export function callApplication(action: () => void): void {
  try {
    action();
  } catch (error) {
    console.error('Erizo: a listener or callback threw:', error);
  }
}
