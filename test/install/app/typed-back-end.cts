import N = require('erizo-one/nuve');

const nuve = new N.Nuve({ url: 'http://localhost:3001', serviceId: 'id', key: 'key' });
export const roomId: Promise<string> = nuve.createRoom({ name: 'a' }).then((room) => room.id);

N.API.createRoom('a', (room) => N.API.getUsers(room._id, (text) => JSON.parse(text)));

const event = N.verifyWebhook('', new Headers(), 'secret');
export const name: string = event.type === 'user.joined' ? event.data.user.name : '';

// @ts-expect-error A room needs a name.
void nuve.createRoom({ p2p: true });
