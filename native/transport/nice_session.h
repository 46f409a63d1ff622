#pragma once

#include <nice/agent.h>

#include <atomic>

#include "transport/ice_back_end.h"
#include "transport/ice_transport.h"
#include "transport/nice_loop.h"

namespace erizo {

// To a connection: its agent has chosen a pair, or another one.
struct NicePairSelected {
  Endpoint remote;
};

// To a connection: its agent has no working pair, or could not start.
struct NiceFailed {
  enum class Reason : uint8_t { kNoPair, kNoPort, kNoDescriptors, kTooManyPaths };
  Reason reason;
};

// One connection's NiceAgent. It lives on a NiceLoop, and reaches the connection only by its id.
class NiceSession : public std::enable_shared_from_this<NiceSession>, Pinned {
 public:
  // libnice keeps a candidate and a pair for each address that a signed check has come from.
  static constexpr size_t kMaxLearntPaths = 32;

  // Gets each local candidate, then an empty one. It may run on any thread.
  using CandidateHandler = std::function<void(const std::optional<IceCandidate>&)>;

  NiceSession(NiceLoop& loop, Worker& worker, ObjectId connection, CandidateHandler onCandidate,
              IceCredentials local, IceParameters parameters);
  ~NiceSession();

  // From the loop's thread.

  void start();
  void addRemoteCandidate(const IceCandidate& candidate);
  void endRemoteCandidates();
  // The agent keeps its sockets and candidates, and sends on the old pair until it has a new one.
  void restart(const IceCredentials& local, const IceCredentials& remote);
  // The loop keeps the session until its TURN allocation, if it has one, is freed.
  void close();

  // From the connection's Worker.

  // Only between NicePairSelected and close().
  bool send(Bytes datagram);
  // Hands over what the loop's thread has counted since the last call.
  void moveCountsTo(Counters& counters);

  // From any thread.

  const IceGathering& gathering() const { return parameters_.gathering; }
  // A socket for each address, and GLib's own wake-up descriptors.
  size_t descriptors() const { return gathering().addresses.size() + 3; }

 private:
  void configure();
  void setCredentials(const IceCredentials& local, const IceCredentials& remote);
  void listen();
  void receive(Bytes datagram);
  void count(Counter counter, uint32_t amount = 1);
  template <class Body>
  void tell(const Body& body) const;

  NiceLoop& loop_;
  Worker& worker_;
  const ObjectId connection_;
  const CandidateHandler onCandidate_;
  const IceCredentials local_;
  const IceParameters parameters_;
  NiceAgent* agent_ = nullptr;
  guint stream_ = 0;
  bool running_ = false;
  mutable std::atomic<size_t> learntPaths_ = 0;
  RateLimit rate_ = kConnectionRate;
  std::array<std::atomic<uint32_t>, kCounterNames.size()> counts_{};
};

}  // namespace erizo
