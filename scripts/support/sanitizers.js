import { succeeds } from './processes.js';

export const SANITIZER_OPTIONS = {
  ASAN_OPTIONS: 'detect_leaks=1:detect_stack_use_after_return=1',
  UBSAN_OPTIONS: 'print_stacktrace=1',
  TSAN_OPTIONS: 'halt_on_error=1:second_deadlock_stack=1',
};

// Older sanitizers crash at start where the kernel randomises addresses widely.
export function withoutAddressRandomisation(command) {
  const flag = '--addr-no-randomize';
  return succeeds('setarch', [flag, 'true']) ? ['setarch', flag, ...command] : command;
}
