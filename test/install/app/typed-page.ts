import { Room, Stream } from 'erizo-one/client';

const room: Room = Room({ token: 'token' });
room.on('stream-added', ({ stream }) => void room.subscribe(stream));
await room.publish(Stream({ audio: true, video: true }));

// @ts-expect-error A token is text.
Room({ token: 1 });
