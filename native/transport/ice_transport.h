#pragma once

#include <optional>
#include <string>

#include "runtime/message.h"
#include "runtime/rate_limit.h"
#include "transport/path.h"

namespace erizo {

// The datagrams that one connection may send, about 190 Mbit/s. Without a limit, one client could
// fill a queue that others share.
inline constexpr RateLimit kConnectionRate{2000, 100ms};
// A link carries many clients' streams.
inline constexpr RateLimit kLinkRate{40'000, 100ms};

// What is at the other end of a connection. One to another engine is a link.
enum class Peer : uint8_t { kClient, kEngine };

// The W3C's names.
enum class TransportState : uint8_t {
  kNew,
  kChecking,
  kConnected,
  kDisconnected,
  kFailed,
  kClosed
};

enum class FailureCause : uint8_t {
  kNoIceCheck,
  kConsentExpired,
  kDtls,
  kClosedByPeer,
  kNoSocket,
  kTooManyPaths
};

struct TransportFailure {
  FailureCause cause;
  std::string detail;
};

struct TransportStatus {
  TransportState state = TransportState::kNew;
  // Set when the state is final.
  std::optional<TransportFailure> failure;
};

struct IceCredentials {
  std::string ufrag;
  std::string password;

  static IceCredentials generate();
};

enum class CandidateType : uint8_t { kHost, kServerReflexive, kPeerReflexive, kRelayed };
// In the same order.
inline constexpr std::array kCandidateTypeNames{"host", "srflx", "prflx", "relay"};

// A UDP candidate of the one component. Its text form is read and written in JavaScript.
struct IceCandidate {
  std::string foundation;
  uint32_t priority = 0;
  Endpoint address;
  CandidateType type = CandidateType::kHost;
};

// To a connection, with a packet: a datagram other than STUN, from an address that passed ICE.
struct DatagramReceived {};

// Where not everything can be sent, video is what goes missing.
enum class Traffic : uint8_t { kEssential, kVideo };

// One connection's side of an ICE back end. It lives on the connection's Worker.
class IceTransport {
 public:
  static constexpr Duration kFirstCheckTimeout = 15s;
  // Browsers check every 2.5 to 6 s.
  static constexpr Duration kDisconnectedAfter = 8s;
  static constexpr Duration kConsentTimeout = 30s;

  virtual ~IceTransport() = default;

  virtual void addRemoteCandidate(const IceCandidate& candidate) = 0;
  virtual void endRemoteCandidates() = 0;
  // The path in use stays until there is a new one.
  virtual void restart(const IceCredentials& local, const IceCredentials& remote) = 0;

  // A message from the back end's other half.
  virtual void onMessage(Message& message) = 0;
  // This received datagram has proved to be the client's own.
  virtual void onAuthenticated(const Packet& packet) = 0;
  virtual void tick(Time now) = 0;

  // As in DatagramSender. Until a path is known, datagrams may be discarded.
  virtual MutableBytes reserve() = 0;
  virtual void commit(size_t size, Traffic traffic) = 0;

  virtual const TransportStatus& status() const = 0;
  virtual std::string remoteAddress() const = 0;
  virtual bool usesTcp() const = 0;
};

}  // namespace erizo
