#include "connection/engine.h"

#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <stdexcept>

#include "connection/relay_tracks.h"
#include "connection/rtp_feed.h"
#include "connection/track_rules.h"
#include "media/published_stream.h"
#include "recording/recorder.h"

namespace erizo {

Engine::Engine(WorkerPool& pool, IceBackEnd& ice, StatusHandler onStatus, MediaEventHandler onEvent)
    : pool_(pool),
      ice_(ice),
      onStatus_(std::move(onStatus)),
      onEvent_(std::move(onEvent)),
      nextRelaySsrc_(firstRelaySsrc()),
      loads_(pool.size()) {}

Engine::~Engine() {
  for (const auto& [id, connection] : connections_) {
    with<WebRtcConnection>(connection.ref, [](WebRtcConnection& found) { found.close(); });
  }
  pool_.stop();
}

Engine::NewConnection Engine::createConnection(const DtlsParameters& dtls,
                                               const IceParameters& ice) {
  return open(ice_, dtls, ice);
}

Engine::NewConnection Engine::open(IceBackEnd& backEnd, const DtlsParameters& dtls,
                                   const IceParameters& ice) {
  if (dtls.remoteFingerprints.empty()) throw std::invalid_argument("A fingerprint is required");
  for (const Fingerprint& fingerprint : dtls.remoteFingerprints) validateFingerprint(fingerprint);
  if (connections_.size() >= kMaxConnections) {
    throw std::runtime_error("A process has at most " + std::to_string(kMaxConnections) +
                             " connections");
  }
  checkBacklog();

  const IceCredentials local = IceCredentials::generate();
  const ActorRef ref{++lastId_, leastLoadedWorker()};
  const IceBackEnd::TransportFactory makeTransport = backEnd.open(ref, local, ice);
  ++loads_[ref.worker];
  connections_[ref.id] = {ref, dtls.peer};
  pool_[ref.worker].post([this, ref, dtls, makeTransport](Worker& worker) {
    worker.create<WebRtcConnection>(
        ref.id, makeTransport(worker), dtls_, dtls,
        [this, ref](const TransportStatus& status) { onStatus_(ref.id, status); }, onEvent_);
  });
  return {ref.id, local};
}

void Engine::addRemoteCandidate(ObjectId connectionId, const IceCandidate& candidate) {
  with<WebRtcConnection>(connectionWithId(connectionId).ref, [candidate](WebRtcConnection& found) {
    found.ice().addRemoteCandidate(candidate);
  });
}

void Engine::endRemoteCandidates(ObjectId connectionId) {
  with<WebRtcConnection>(connectionWithId(connectionId).ref,
                         [](WebRtcConnection& found) { found.ice().endRemoteCandidates(); });
}

IceCredentials Engine::restartIce(ObjectId connectionId, const IceCredentials& remote) {
  const ActorRef ref = connectionWithId(connectionId).ref;
  checkBacklog();
  IceCredentials local = IceCredentials::generate();
  ice_.restart(connectionId, local);
  with<WebRtcConnection>(
      ref, [local, remote](WebRtcConnection& found) { found.ice().restart(local, remote); });
  return local;
}

void Engine::closeConnection(ObjectId id) {
  const auto found = connections_.find(id);
  if (found == connections_.end()) return;
  const ConnectionRecord& connection = found->second;
  const bool isLink = connection.peer == Peer::kEngine;
  if (isLink) {
    std::erase_if(found->second.streams, [&](ObjectId stream) {
      return streams_.at(stream).direction() == Direction::kPublished;
    });
  }
  while (!connection.streams.empty()) removeStream(*connection.streams.begin());
  (isLink ? *linkIce_ : ice_).close(id);
  with<WebRtcConnection>(connection.ref, [](WebRtcConnection& closing) { closing.close(); });
  destroy(connection.ref);
  --loads_[connection.ref.worker];
  connections_.erase(found);
}

ObjectId Engine::addPublishedStream(ObjectId connectionId, const std::vector<TrackConfig>& tracks) {
  checkPublishedTracks(tracks);
  return addPublisher(connectionWithRoomFor(connectionId, Direction::kPublished, tracks), tracks);
}

ObjectId Engine::addPublisher(ConnectionRecord& connection,
                              const std::vector<TrackConfig>& tracks) {
  const ActorRef ref = place(leastLoadedWorker());
  connection.streams.insert(ref.id);
  streams_[ref.id] = {.ref = ref, .connection = connection.ref, .tracks = tracks};
  pool_[ref.worker].post([this, ref, owner = connection.ref, tracks](Worker& worker) {
    worker.create<PublishedStream>(ref.id, owner, tracks, onEvent_);
  });
  with<WebRtcConnection>(connection.ref,
                         [ref, tracks](WebRtcConnection& owner) { owner.addStream(ref, tracks); });
  return ref.id;
}

ObjectId Engine::addFedStream(const std::vector<TrackConfig>& tracks) {
  checkPublishedTracks(tracks);
  checkBacklog();
  const ActorRef ref = place(leastLoadedWorker());
  const ActorRef feed{++lastId_, ref.worker};
  streams_[ref.id] = {.ref = ref, .connection = feed, .tracks = tracks, .fed = true};
  pool_[ref.worker].post([this, ref, feed, tracks](Worker& worker) {
    worker.create<PublishedStream>(ref.id, feed, tracks, onEvent_);
    worker.create<RtpFeed>(feed.id, ref, onEvent_);
  });
  return ref.id;
}

int Engine::openFeed(ObjectId streamId, const std::vector<TrackConfig>& tracks) {
  const StreamRecord& stream = streamWithId(streamId);
  if (!stream.fed) throw std::invalid_argument("The stream has no feed");
  checkFeedTracks(tracks, stream.tracks);
  checkBacklog();
  std::array<int, 2> ends{};
  checked(socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data()), "socketpair");
  with<RtpFeed>(stream.connection, [socket = std::make_shared<FileDescriptor>(ends[0]),
                                    tracks](RtpFeed& feed) { feed.connect(socket, tracks); });
  return ends[1];
}

ObjectId Engine::addSubscribedStream(ObjectId connectionId, ObjectId sourceId,
                                     const std::vector<TrackConfig>& tracks) {
  StreamRecord& source = streamWithId(sourceId, Direction::kPublished);
  checkSubscribedTracks(tracks, source.tracks);
  ConnectionRecord& connection =
      connectionWithRoomFor(connectionId, Direction::kSubscribed, tracks);

  const std::vector<uint32_t> ssrcs = sortedSsrcs(tracks);
  if (ssrcs.front() <= connection.highestSentSsrc) {
    throw std::invalid_argument("A subscribed track's SSRC must be above every earlier one");
  }
  connection.highestSentSsrc = ssrcs.back();

  const SentStream::Ids ids = addSubscriber(connection, source, tracks);
  with<WebRtcConnection>(connection.ref,
                         [ids, tracks](WebRtcConnection& owner) { owner.addStream(ids, tracks); });
  return ids.stream;
}

SentStream::Ids Engine::addSubscriber(ConnectionRecord& connection, StreamRecord& source,
                                      const std::vector<TrackConfig>& tracks) {
  const ActorRef ref = place(connection.ref.worker);
  BranchRecord& branch = branchOn(ref.worker, source);
  branch.subscribers.insert(ref.id);
  connection.streams.insert(ref.id);
  streams_[ref.id] = {.ref = ref,
                      .connection = connection.ref,
                      .tracks = tracks,
                      .source = source.ref.id,
                      .branch = branch.ref.id};
  return {ref.id, connection.ref.id, branch.ref.id};
}

Engine::NewRecorder Engine::addRecorder(ObjectId sourceId) {
  StreamRecord& source = streamWithId(sourceId, Direction::kPublished);
  checkBacklog();
  std::array<int, 2> ends{};
  checked(socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()), "socketpair");

  const ActorRef ref = place(source.ref.worker);
  BranchRecord& branch = branchOn(ref.worker, source);
  branch.subscribers.insert(ref.id);
  streams_[ref.id] = {.ref = ref, .source = sourceId, .branch = branch.ref.id, .recorder = true};
  pool_[ref.worker].post([this, ref, branchId = branch.ref.id, tracks = source.tracks,
                          socket = std::make_shared<FileDescriptor>(ends[0])](Worker& worker) {
    worker.create<Recorder>(ref.id, branchId, tracks, socket, onEvent_);
  });
  return {ref.id, ends[1]};
}

void Engine::startStream(ObjectId id) {
  StreamRecord& stream = streamWithId(id);
  if (std::exchange(stream.started, true)) return;
  with<WebRtcConnection>(stream.connection,
                         [id](WebRtcConnection& owner) { owner.startStream(id); });
}

void Engine::control(ObjectId id, const PublicationControls& controls) {
  const StreamRecord& stream = streamWithId(id, Direction::kPublished);
  checkBacklog();
  with<PublishedStream>(stream.ref,
                        [controls](PublishedStream& found) { found.control(controls); });
  with<WebRtcConnection>(stream.connection,
                         [id, controls](WebRtcConnection& owner) { owner.control(id, controls); });
}

void Engine::control(ObjectId id, const SubscriptionControls& controls) {
  const StreamRecord& stream = streamWithId(id, Direction::kSubscribed);
  checkBacklog();
  with<WebRtcConnection>(stream.connection,
                         [id, controls](WebRtcConnection& owner) { owner.control(id, controls); });
}

void Engine::removeStream(ObjectId id) {
  const auto found = streams_.find(id);
  if (found == streams_.end()) return;
  const StreamRecord& stream = found->second;
  if (stream.direction() == Direction::kSubscribed) {
    removeSubscriber(id);
    return;
  }
  while (!stream.branches.empty()) {
    removeSubscriber(*stream.branches.begin()->second.subscribers.begin());
  }
  destroy(stream.ref);
  forget(stream);
}

void Engine::removeSubscriber(ObjectId id) {
  const StreamRecord& stream = streams_.at(id);
  StreamRecord& source = streams_.at(stream.source);
  const auto branch = source.branches.find(stream.branch);
  forget(stream);

  branch->second.subscribers.erase(id);
  if (!branch->second.subscribers.empty()) return;
  const ActorRef ref = branch->second.ref;
  source.branches.erase(branch);
  with<PublishedStream>(source.ref,
                        [ref](PublishedStream& found) { found.processor().removeBranch(ref.id); });
  destroy(ref);
}

void Engine::forget(const StreamRecord& stream) {
  const ObjectId id = stream.ref.id;
  if (stream.recorder) {
    with<Recorder>(stream.ref, [](Recorder& recorder) { recorder.finish(); });
  } else if (stream.fed) {
    destroy(stream.connection);
  } else if (const auto owning = connections_.find(stream.connection.id);
             owning != connections_.end()) {
    with<WebRtcConnection>(stream.connection,
                           [id](WebRtcConnection& owner) { owner.removeStream(id); });
    owning->second.streams.erase(id);
  }
  --loads_[stream.ref.worker];
  streams_.erase(id);
}

Engine::BranchRecord& Engine::branchOn(WorkerIndex worker, StreamRecord& source) {
  for (auto& [id, branch] : source.branches) {
    if (branch.ref.worker == worker) return branch;
  }
  const ActorRef ref{++lastId_, worker};
  pool_[worker].post([ref, from = source.ref](Worker& host) {
    host.create<OneToManyProcessor::Branch>(ref.id, from);
  });
  with<PublishedStream>(source.ref,
                        [ref](PublishedStream& found) { found.processor().addBranch(ref); });
  return source.branches[ref.id] = {ref, {}};
}

Engine::ConnectionRecord& Engine::connectionWithRoomFor(ObjectId id, Direction direction,
                                                        const std::vector<TrackConfig>& tracks) {
  ConnectionRecord& connection = connectionWithId(id);
  if (connection.streams.size() >= kMaxStreamsPerConnection) {
    throw std::invalid_argument("A connection carries at most " +
                                std::to_string(kMaxStreamsPerConnection) + " streams");
  }
  const bool published = direction == Direction::kPublished;
  std::vector<TrackConfig> all = tracks;
  for (const ObjectId streamId : connection.streams) {
    const StreamRecord& other = streams_.at(streamId);
    if (other.direction() != direction) continue;
    checkNoClash(tracks, other.tracks);
    if (published) all.insert(all.end(), other.tracks.begin(), other.tracks.end());
  }
  if (published) checkSsrcCount(all);
  checkBacklog();
  return connection;
}

Engine::ConnectionRecord& Engine::connectionWithId(ObjectId id, Peer peer) {
  const auto found = connections_.find(id);
  if (found == connections_.end() || found->second.peer != peer) {
    const std::string kind = peer == Peer::kEngine ? "link " : "connection ";
    throw std::invalid_argument("There is no " + kind + std::to_string(id));
  }
  return found->second;
}

Engine::StreamRecord& Engine::streamWithId(ObjectId id) {
  const auto found = streams_.find(id);
  if (found == streams_.end()) {
    throw std::invalid_argument("There is no stream " + std::to_string(id));
  }
  return found->second;
}

Engine::StreamRecord& Engine::streamWithId(ObjectId id, Direction direction) {
  StreamRecord& stream = streamWithId(id);
  if (stream.direction() == direction) return stream;
  const char* kind = direction == Direction::kPublished ? "published" : "subscribed";
  throw std::invalid_argument("Stream " + std::to_string(id) + " is not a " + kind + " one");
}

// Only additions and changes are refused: that bounds the task queues, and a removal must never be
// lost.
void Engine::checkBacklog() const {
  for (size_t index = 0; index < pool_.size(); ++index) {
    if (pool_[index].taskBacklog() >= kMaxTaskBacklog) {
      throw std::runtime_error("Worker " + std::to_string(index) + " is too far behind");
    }
  }
}

// Ties go round, so that streams added one after the other spread out.
WorkerIndex Engine::leastLoadedWorker() {
  size_t best = lastPicked_;
  for (size_t step = loads_.size() - 1; step > 0; --step) {
    const size_t candidate = (lastPicked_ + step) % loads_.size();
    if (loads_[candidate] <= loads_[best]) best = candidate;
  }
  return lastPicked_ = static_cast<WorkerIndex>(best);
}

ActorRef Engine::place(WorkerIndex worker) {
  ++loads_[worker];
  return {++lastId_, worker};
}

void Engine::destroy(ActorRef actor) {
  pool_[actor.worker].post([actor](Worker& worker) { worker.destroy(actor.id); });
}

}  // namespace erizo
