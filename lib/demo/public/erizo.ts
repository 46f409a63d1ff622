import type * as Client from '../../client/index.js';

/** The page uses the client as any other page would: through the global that erizo.js sets. */
export const { Erizo } = globalThis as unknown as { Erizo: typeof Client };

export type Room = Client.Room;
export type Stream = Client.Stream;

/** What the page keeps in a stream's attributes. Anyone can join, so their types are not trusted. */
export function presenceOf(stream: Stream) {
  const { name, muted, cameraOff } = stream.getAttributes();
  return {
    name: typeof name === 'string' && name.trim() ? name.trim().slice(0, 80) : 'Guest',
    muted: muted === true,
    cameraOff: cameraOff === true,
  };
}

export function labelOf(stream: Stream): string {
  const { name } = presenceOf(stream);
  if (stream.hasScreen()) return stream.local ? 'Your screen' : `${name}’s screen`;
  return stream.local ? `${name} (you)` : name;
}
