const LEVELS = { DEBUG: 0, TRACE: 1, INFO: 2, WARNING: 3, ERROR: 4, NONE: 5 } as const;
const MAX_REMEMBERED_WARNINGS = 200;

type Output = (parts: unknown[]) => void;

const settings: { level: number; prefix: string; output?: Output } = {
  level: LEVELS.WARNING,
  prefix: 'Erizo ',
};
const warned = new Set<string>();

/** Steers what the client logs, which is only warnings and errors. */
export const Logger = {
  ...LEVELS,
  setLogLevel(level: number): void {
    settings.level = level;
  },
  setLogPrefix(prefix: string): void {
    settings.prefix = prefix;
  },
  /** It gets each entry as an array, in place of the console. */
  setOutputFunction(output: Output | undefined): void {
    settings.output = output;
  },
};

function log(level: 'WARNING' | 'ERROR', ...details: unknown[]): void {
  if (LEVELS[level] < settings.level) return;
  const parts = [`${settings.prefix}${level}:`, ...details];
  try {
    if (settings.output) settings.output(parts);
    // The console would take a prefix for a format.
    else console[level === 'ERROR' ? 'error' : 'warn']('%s', ...parts);
  } catch (error) {
    console.error("Erizo: the logger's output function threw:", error);
  }
}

/** For problems that no promise or event can report. */
export function warn(what: string, cause: unknown): void {
  log('WARNING', `${what}:`, cause);
}

export function warnOnce(text: string): void {
  if (warned.has(text) || warned.size >= MAX_REMEMBERED_WARNINGS) return;
  warned.add(text);
  log('WARNING', text);
}

/** For an option or method of Licode's that is accepted and ignored. */
export function warnNoEffect(name: string): void {
  warnOnce(`${name} has no effect in erizo-one`);
}

/** Runs the application's code, whose exceptions must not break the client's. */
export function callApplication(action: () => void): void {
  try {
    action();
  } catch (error) {
    log('ERROR', 'A listener or callback threw:', error);
  }
}
