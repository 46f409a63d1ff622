#pragma once

#include <map>
#include <set>
#include <unordered_map>

#include "connection/webrtc_connection.h"
#include "runtime/worker_pool.h"
#include "transport/ice_lite_back_end.h"

namespace erizo {

// One end of a link listens. The other dials it, with the credentials that it was given.
struct LinkParameters {
  std::vector<Fingerprint> remoteFingerprints;
  std::optional<Endpoint> dial{};
  IceCredentials remoteIce{};
};

// The core's controls, for one thread. It checks each call against its own record of what exists
// and on which Worker, then leaves the work to that Worker; it never waits for one. A bad call
// throws std::invalid_argument. Removing what is already gone does nothing.
class Engine : Pinned {
 public:
  static constexpr size_t kMaxConnections = 50'000;
  static constexpr size_t kMaxStreamsPerConnection = 1024;
  static constexpr size_t kMaxStreamsPerLink = 4096;
  static constexpr size_t kMaxTaskBacklog = 50'000;

  // Runs on the connection's Worker.
  using StatusHandler = std::function<void(ObjectId connection, const TransportStatus&)>;

  struct NewConnection {
    ObjectId id;
    IceCredentials ice;
  };

  struct NewRecorder {
    ObjectId id;
    // Where its Matroska can be read. The caller closes it.
    int descriptor;
  };

  struct NewRelay {
    ObjectId id;
    // For addRelayedStream() at the other end.
    uint32_t ssrc;
  };

  Engine(
      WorkerPool& pool, IceBackEnd& ice, StatusHandler onStatus,
      MediaEventHandler onEvent = [](ObjectId, const MediaEvent&) {});
  // Closes every connection and stops the pool.
  ~Engine();

  const Fingerprint& fingerprint() const { return dtls_.fingerprint(); }

  NewConnection createConnection(const DtlsParameters& dtls, const IceParameters& ice = {});
  // A full agent sends checks to this address: the caller decides whether it may.
  void addRemoteCandidate(ObjectId connectionId, const IceCandidate& candidate);
  void endRemoteCandidates(ObjectId connectionId);
  // Returns the server's new credentials.
  IceCredentials restartIce(ObjectId connectionId, const IceCredentials& remote);
  // A link's relayed streams stay, silent, so that their subscribers can be moved.
  void closeConnection(ObjectId id);

  ObjectId addPublishedStream(ObjectId connectionId, const std::vector<TrackConfig>& tracks);
  // A published stream whose packets come from an RtpFeed, not from a connection.
  ObjectId addFedStream(const std::vector<TrackConfig>& tracks);
  // Gives it a new socket, and returns the writing end for the caller to close. The tracks may
  // differ from the stream's in their SSRCs alone.
  int openFeed(ObjectId streamId, const std::vector<TrackConfig>& tracks);
  // Its SSRCs must be above all that the connection has sent: a repeat would reuse SRTP nonces.
  ObjectId addSubscribedStream(ObjectId connectionId, ObjectId sourceId,
                               const std::vector<TrackConfig>& tracks);
  // A subscribed stream with no connection. Removing it finishes the recording.
  NewRecorder addRecorder(ObjectId sourceId);
  void startStream(ObjectId id);
  void control(ObjectId id, const PublicationControls& controls);
  void control(ObjectId id, const SubscriptionControls& controls);
  // Removing a published stream removes those subscribed to it.
  void removeStream(ObjectId id);

  // Links need ICE-lite, whatever clients use. The back end must outlive the Engine.
  void takeLinksOn(IceLiteBackEnd& ice) { linkIce_ = &ice; }
  // A connection to another engine, for relays in both directions.
  NewConnection createLink(const LinkParameters& link);
  // A subscribed stream that sends its source over a link, from the first controlRelay() on.
  NewRelay addRelay(ObjectId linkId, ObjectId sourceId);
  // How many of the lowest encodings to send.
  void controlRelay(ObjectId id, uint8_t layers);
  // The published stream at the other end of a relay. `source` is what the publisher sends.
  ObjectId addRelayedStream(ObjectId linkId, const std::vector<TrackConfig>& source, uint32_t ssrc);
  // Between two published streams with the same codecs. They carry on from the next keyframe.
  void moveSubscribers(ObjectId fromId, ObjectId toId);

 private:
  struct ConnectionRecord {
    ActorRef ref;
    Peer peer = Peer::kClient;
    std::set<ObjectId> streams{};
    uint32_t highestSentSsrc = 0;
  };
  struct BranchRecord {
    ActorRef ref;
    std::set<ObjectId> subscribers;
  };
  struct StreamRecord {
    ActorRef ref;
    ActorRef connection;
    std::vector<TrackConfig> tracks;
    // Subscribed streams only.
    ObjectId source = 0;
    ObjectId branch = 0;
    bool started = false;
    bool recorder = false;
    // Published streams only.
    std::map<ObjectId, BranchRecord> branches{};
    // Its `connection` is an RtpFeed of its own.
    bool fed = false;

    Direction direction() const {
      return source == 0 ? Direction::kPublished : Direction::kSubscribed;
    }
  };

  NewConnection open(IceBackEnd& backEnd, const DtlsParameters& dtls, const IceParameters& ice);
  ObjectId addPublisher(ConnectionRecord& connection, const std::vector<TrackConfig>& tracks);
  SentStream::Ids addSubscriber(ConnectionRecord& connection, StreamRecord& source,
                                const std::vector<TrackConfig>& tracks);
  ConnectionRecord& linkWithRoom(ObjectId id);
  ConnectionRecord& connectionWithRoomFor(ObjectId id, Direction direction,
                                          const std::vector<TrackConfig>& tracks);
  ConnectionRecord& connectionWithId(ObjectId id, Peer peer = Peer::kClient);
  StreamRecord& streamWithId(ObjectId id);
  StreamRecord& streamWithId(ObjectId id, Direction direction);
  void checkBacklog() const;
  WorkerIndex leastLoadedWorker();
  ActorRef place(WorkerIndex worker);
  BranchRecord& branchOn(WorkerIndex worker, StreamRecord& source);
  void removeSubscriber(ObjectId id);
  void forget(const StreamRecord& stream);
  void destroy(ActorRef actor);

  // Runs `action` on the actor's Worker.
  template <class Type, class Action>
  void with(ActorRef actor, Action action) {
    pool_[actor.worker].post([actor, action = std::move(action)](Worker& worker) {
      if (Type* found = worker.find<Type>(actor.id)) action(*found);
    });
  }

  WorkerPool& pool_;
  IceBackEnd& ice_;
  IceBackEnd* linkIce_ = nullptr;
  const StatusHandler onStatus_;
  const MediaEventHandler onEvent_;
  const DtlsContext dtls_;

  ObjectId lastId_ = 0;
  // It only rises: a repeat on one link would reuse SRTP nonces.
  uint32_t nextRelaySsrc_;
  std::unordered_map<ObjectId, ConnectionRecord> connections_;
  std::unordered_map<ObjectId, StreamRecord> streams_;
  // Connections and streams on each Worker.
  std::vector<size_t> loads_;
  WorkerIndex lastPicked_ = 0;
};

}  // namespace erizo
