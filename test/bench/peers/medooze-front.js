// As much WHIP and WHEP as the benchmark needs: medooze-front.js LIBRARY ADDRESS prints its URL.
//
// In a POST, `name` names the stream that the offer sends, and each `play` the stream for the next
// pair of receiving sections. A stream that is not published yet plays once it is.
import { EventEmitter, once } from 'node:events';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import path from 'node:path';
import { text } from 'node:stream/consumers';

const [library, address] = process.argv.slice(2);
const require = createRequire(path.join(library, 'package.json'));
const MediaServer = require(library);
const { Direction, SDPInfo } = require('semantic-sdp');

const TRANSPORT_CC = 'http://www.ietf.org/id/draft-holmer-rmcat-transport-wide-cc-extensions-01';

MediaServer.enableLog(false);
MediaServer.enableDebug(false);
MediaServer.enableUltraDebug(false);

// The defaults have NACK, RTX and transport-cc for video. erizo-one counts audio in the last, too.
const capabilities = MediaServer.getDefaultCapabilities();
capabilities.audio.extensions.push(TRANSPORT_CC);
capabilities.audio.rtcpfbs = [{ id: 'transport-cc' }];

// One endpoint is one thread and one UDP port, so no packet crosses threads.
const endpoint = MediaServer.createEndpoint(address);
endpoint.setDefaultSRTProtectionProfiles('SRTP_AEAD_AES_128_GCM');

const streams = new Map();
const publications = new EventEmitter().setMaxListeners(0);

function publish(name, stream) {
  streams.set(name, stream);
  publications.emit(`stream ${name}`);
}

async function play(name, outgoing) {
  if (!streams.has(name)) await once(publications, `stream ${name}`);
  outgoing.attachTo(streams.get(name));
}

function answerOffer(sdp, query) {
  const offer = SDPInfo.parse(sdp);
  const transport = endpoint.createTransport(offer);
  transport.setRemoteProperties(offer);
  const answer = offer.answer({
    dtls: transport.getLocalDTLSInfo(),
    ice: transport.getLocalICEInfo(),
    candidates: endpoint.getLocalCandidates(),
    capabilities,
  });
  transport.setLocalProperties(answer);

  if (query.has('name')) {
    publish(query.get('name'), transport.createIncomingStream(offer.getFirstStream()));
  }
  const receiving = offer.getMedias().filter((it) => it.getDirection() === Direction.RECVONLY);
  for (const name of query.getAll('play')) {
    const tracks = receiving.splice(0, 2).map((it) => [it.getType(), { mediaId: it.getId() }]);
    const outgoing = transport.createOutgoingStream(Object.fromEntries(tracks));
    answer.addStream(outgoing.getStreamInfo());
    void play(name, outgoing);
  }
  return answer.toString();
}

const server = createServer(async (request, response) => {
  try {
    const { searchParams } = new URL(request.url, 'http://localhost');
    const answer = answerOffer(await text(request), searchParams);
    response.writeHead(201, { 'content-type': 'application/sdp' }).end(answer);
  } catch (error) {
    response.writeHead(400).end(error.message);
  }
});
server.listen(0, '127.0.0.1', () => console.log(`http://127.0.0.1:${server.address().port}`));
