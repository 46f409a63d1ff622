import type * as Client from '../../client/index.js';

/** The page uses the client as any other page would: through the global that erizo.js sets. */
export const { Erizo } = globalThis as unknown as { Erizo: typeof Client };

export type Room = Client.Room;
export type Stream = Client.Stream;

/** Anyone can join, so the attribute's type is not trusted. */
export function nameOf(stream: Stream): string {
  const { name } = stream.getAttributes();
  return typeof name === 'string' && name.trim() ? name.trim().slice(0, 80) : 'Guest';
}

export function labelOf(stream: Stream): string {
  const name = nameOf(stream);
  if (stream.hasScreen()) return stream.local ? 'Your screen' : `${name}’s screen`;
  return stream.local ? `${name} (you)` : name;
}
