#pragma once

#include <stun/usages/ice.h>

#include <map>
#include <string>
#include <unordered_map>
#include <vector>

#include "transport/datagram_port.h"
#include "transport/ice_transport.h"

namespace erizo {

// To a connection, with the request's packet: the client has passed a connectivity check.
struct IceCheckPassed {
  uint32_t priority = 0;
  // The NOMINATION attribute of a client that renominates; 0 without it.
  uint32_t nomination = 0;
  bool useCandidate = false;
};

// The shared half of ICE-lite, on the Worker that reads the port. It answers every connection's
// checks, learns their addresses from them, and passes on what comes from those addresses. Anything
// else stops here and never costs another Worker time.
class IceLitePort : Pinned {
 public:
  static constexpr size_t kMaxPathsPerConnection = 32;
  // An address passes to another connection only after this long without a check or traffic, or a
  // spoofed check could divert someone else's packets.
  static constexpr Duration kAddressHold = 8s;

  IceLitePort(Worker& worker, DatagramSender& sender);

  void add(const IceCredentials& local, ActorRef connection);
  void remove(const std::string& ufrag);
  void receive(PacketRef packet);

 private:
  struct Session {
    std::string password;
    ActorRef connection;
    std::vector<Path> paths{};
    RateLimit rate = kConnectionRate;
  };
  struct Route {
    Session* session = nullptr;
    Time lastTraffic = kLongAgo;
    Time lastCheck = kLongAgo;
  };

  void forward(PacketRef packet);
  bool withinRate(Session& session);
  bool isHeldByAnother(const Path& path, const Session& session) const;

  // Null unless the request carries a connection's credentials.
  Session* authenticate(Bytes datagram, StunMessage& request);
  // Returns false if the check was refused.
  bool reply(StunMessage& request, const Path& path);
  void learn(Session& session, const Path& path);

  Worker& worker_;
  DatagramSender& sender_;
  StunAgent stun_{};
  std::map<std::string, Session, std::less<>> sessions_;
  std::unordered_map<Path, Route, PathHash> routes_;
};

}  // namespace erizo
