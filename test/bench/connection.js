import { randomBytes, randomInt } from 'node:crypto';
import { negotiate, writeAnswer, writeOffer } from './sdp.js';

/** Makes the `Connection` of server.js. `onFailure` gets an Error if it fails, at any time. */
export async function openConnection(generator, options) {
  const { user, address, serverAddress = address, onFailure } = options;
  const { id, port, fingerprint } = await generator.open(address);
  const ssrc = randomInt(1, 2 ** 31);
  const local = {
    ...{ user, address, serverAddress, port, fingerprint },
    ufrag: `u${randomBytes(4).toString('hex')}`,
    pwd: `p${randomBytes(12).toString('hex')}`,
    ssrcs: { audio: ssrc, video: ssrc + 1, rtx: ssrc + 2 },
  };

  let onConnected;
  let send = false;
  const start = (remoteSdp, offered) =>
    generator.start(id, negotiate(local, remoteSdp, { offered, send }), (failure) => {
      if (failure) onFailure(new Error(`User ${user}: ${failure}`));
      else onConnected();
    });

  return {
    connected: new Promise((resolve) => (onConnected = resolve)),
    offer(media) {
      send = Boolean(media.send);
      return writeOffer(local, media);
    },
    plays: () => generator.plays(id),
    close: (manner) => generator.close(id, manner),
    accept: (answer) => start(answer, true),
    answer(offer) {
      start(offer, false);
      return writeAnswer(local, offer);
    },
  };
}
