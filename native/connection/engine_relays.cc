// The Engine's controls for cascading.
#include <algorithm>
#include <stdexcept>

#include "connection/engine.h"
#include "connection/relay_tracks.h"
#include "connection/track_rules.h"
#include "media/published_stream.h"

namespace erizo {

Engine::NewConnection Engine::createLink(const LinkParameters& link) {
  if (linkIce_ == nullptr) throw std::invalid_argument("The engine has no port for links");
  const DtlsRole role = link.dial ? DtlsRole::kClient : DtlsRole::kServer;
  return open(*linkIce_, {role, link.remoteFingerprints, Peer::kEngine},
              {.remote = link.remoteIce, .peer = Peer::kEngine, .dial = link.dial});
}

Engine::NewRelay Engine::addRelay(ObjectId linkId, ObjectId sourceId) {
  StreamRecord& source = streamWithId(sourceId, Direction::kPublished);
  ConnectionRecord& link = linkWithRoom(linkId);
  // A source that takes this one's place may have more encodings.
  std::vector<TrackConfig> tracks = source.tracks;
  for (TrackConfig& track : tracks) track.encodings.resize(kLayerCount);
  const uint32_t ssrc = nextRelaySsrc_;
  tracks = relayTracks(tracks, ssrc);
  nextRelaySsrc_ += kSsrcsPerRelay;

  const SentStream::Ids ids = addSubscriber(link, source, tracks);
  with<WebRtcConnection>(link.ref,
                         [ids, tracks](WebRtcConnection& owner) { owner.addRelay(ids, tracks); });
  return {ids.stream, ssrc};
}

void Engine::controlRelay(ObjectId id, uint8_t layers) {
  const StreamRecord& stream = streamWithId(id, Direction::kSubscribed);
  if (stream.recorder || !stream.tracks.front().relayed) {
    throw std::invalid_argument("Stream " + std::to_string(id) + " is not a relay");
  }
  checkBacklog();
  with<WebRtcConnection>(stream.connection,
                         [id, layers](WebRtcConnection& owner) { owner.controlRelay(id, layers); });
}

ObjectId Engine::addRelayedStream(ObjectId linkId, const std::vector<TrackConfig>& source,
                                  uint32_t ssrc) {
  const std::vector<TrackConfig> tracks = relayTracks(source, ssrc);
  checkPublishedTracks(tracks);
  ConnectionRecord& link = linkWithRoom(linkId);
  for (const ObjectId streamId : link.streams) {
    const StreamRecord& other = streams_.at(streamId);
    if (other.direction() == Direction::kPublished &&
        other.tracks.front().encodings.front().ssrc - ssrc < kSsrcsPerRelay) {
      throw std::invalid_argument("SSRC " + std::to_string(ssrc) + " is already in use");
    }
  }
  return addPublisher(link, tracks);
}

void Engine::moveSubscribers(ObjectId fromId, ObjectId toId) {
  StreamRecord& from = streamWithId(fromId, Direction::kPublished);
  StreamRecord& to = streamWithId(toId, Direction::kPublished);
  if (!std::ranges::is_permutation(from.tracks, to.tracks, {}, &TrackConfig::codec,
                                   &TrackConfig::codec)) {
    throw std::invalid_argument("Subscribers can move only to a stream with the same codecs");
  }
  checkBacklog();
  for (auto& [id, branch] : std::exchange(from.branches, {})) {
    for (const ObjectId subscriber : branch.subscribers) streams_.at(subscriber).source = toId;
    const ActorRef ref = branch.ref;
    with<PublishedStream>(
        from.ref, [ref](PublishedStream& found) { found.processor().removeBranch(ref.id); });
    with<OneToManyProcessor::Branch>(
        ref, [source = to.ref](OneToManyProcessor::Branch& found) { found.setSource(source); });
    with<PublishedStream>(to.ref, [ref](PublishedStream& found) { found.adopt(ref); });
    to.branches[id] = std::move(branch);
  }
}

Engine::ConnectionRecord& Engine::linkWithRoom(ObjectId id) {
  ConnectionRecord& link = connectionWithId(id, Peer::kEngine);
  if (link.streams.size() >= kMaxStreamsPerLink) {
    throw std::invalid_argument("A link carries at most " + std::to_string(kMaxStreamsPerLink) +
                                " streams");
  }
  checkBacklog();
  return link;
}

}  // namespace erizo
