#pragma once

#include <stun/usages/ice.h>

#include <map>
#include <memory>
#include <string>
#include <unordered_map>
#include <vector>

#include "transport/datagram_port.h"
#include "transport/ice_back_end.h"
#include "transport/ice_dialer.h"

namespace erizo {

// To a connection, with the request's packet: the client has passed a connectivity check.
struct IceCheckPassed {
  uint32_t priority = 0;
  // The NOMINATION attribute of a client that renominates; 0 without it.
  uint32_t nomination = 0;
  bool useCandidate = false;
  // How many restarts preceded its credentials.
  uint32_t generation = 0;
};

// The shared half of ICE-lite, on the Worker that reads the port. It answers every connection's
// checks, learns their addresses from them, and passes on what comes from those addresses. Anything
// else stops here and never costs another Worker time.
class IceLitePort : Pinned {
 public:
  static constexpr size_t kMaxPathsPerConnection = 32;
  // Of those. Each holds a socket.
  static constexpr size_t kMaxTcpPathsPerConnection = 8;
  // An address passes to another connection only after this long without a check or traffic, or a
  // spoofed check could divert someone else's packets.
  static constexpr Duration kAddressHold = 8s;

  explicit IceLitePort(Worker& worker);

  // A link that dials does so through `sender`.
  void add(const IceCredentials& local, ActorRef connection, const IceParameters& parameters,
           DatagramSender& sender);
  // The credentials last nominated with stay good until the client nominates with these.
  void restart(ObjectId connection, const IceCredentials& local);
  void remove(ObjectId connection);
  // A check is answered through `sender`.
  void receive(PacketRef packet, DatagramSender& sender);

  bool hasPassed(const Path& path) const { return routes_.contains(path); }
  void forget(const Path& path);

 private:
  struct Session {
    ActorRef connection;
    std::string ufragInUse;
    // Differs during a restart.
    std::string newestUfrag;
    uint32_t generation = 0;
    std::vector<Path> paths{};
    RateLimit rate = kConnectionRate;
    Peer peer = Peer::kClient;
    std::unique_ptr<IceDialer> dialer{};
  };
  struct Login {
    std::string password;
    Session* session;
    uint32_t generation;
  };
  struct Route {
    Session* session = nullptr;
    Time lastTraffic = kLongAgo;
    Time lastCheck = kLongAgo;
  };

  void forward(PacketRef packet);
  void onAnswer(PacketRef packet);
  bool withinRate(Session& session);
  bool isHeldByAnother(const Path& path, const Session& session) const;

  // Null unless the request carries a connection's credentials.
  Login* authenticate(Bytes datagram, StunMessage& request);
  // Returns false if the check was refused.
  bool reply(StunMessage& request, const Path& path, DatagramSender& sender);
  void learn(Session& session, const Path& path);
  void makeRoomFor(const Path& path, Session& session);

  Worker& worker_;
  StunAgent stun_{};
  std::unordered_map<ObjectId, Session> sessions_;
  // By ufrag.
  std::map<std::string, Login, std::less<>> logins_;
  std::unordered_map<Path, Route, PathHash> routes_;
  // The newest link that dials each address.
  std::unordered_map<Path, Session*, PathHash> dialled_;
};

}  // namespace erizo
