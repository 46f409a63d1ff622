import { createHash, timingSafeEqual } from 'node:crypto';

/** Takes the same time however much of a guess is right. */
export function isSameSecret(actual: string, expected: string): boolean {
  const digest = (text: string) => createHash('sha256').update(text).digest();
  return timingSafeEqual(digest(actual), digest(expected));
}
