#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "runtime/pinned.h"
#include "transport/dtls_session.h"
#include "transport/ice_check.h"

namespace erizo {

struct ClientParameters {
  IceCredentials local;
  IceCredentials server;
  // The client's own.
  DtlsRole role = DtlsRole::kClient;
  std::vector<Fingerprint> serverFingerprints;
};

// The client's end of a connection, on one path: ICE checks, DTLS and SRTP. It has no socket and no
// timer, so its owner repeats checks and calls dtls().retransmitIfDue().
class ClientSession : Pinned {
 public:
  struct Received {
    enum class Kind : uint8_t {
      kCheckPassed,
      kRoleConflict,
      kCheckAnswered,
      kDtls,
      kRtp,
      kRtcp,
      kInvalid
    };
    Kind kind = Kind::kInvalid;
    // Of RTP and RTCP: the decrypted packet, valid until the next call.
    Bytes packet{};
    // Of a passed check: the address that the server saw.
    Endpoint mapped{};
  };

  ClientSession(const DtlsContext& context, ClientParameters parameters,
                std::function<void(Bytes)> send);

  // For the checks that follow an ICE restart.
  void useCredentials(const IceCredentials& local, const IceCredentials& server) {
    parameters_.local = local;
    parameters_.server = server;
  }
  std::vector<uint8_t> makeCheck(const CheckOptions& options = {});
  // Takes RTP or RTCP. Throws std::logic_error unless connected, or if SRTP refuses the packet.
  std::vector<uint8_t> protect(std::vector<uint8_t> packet);
  // A full agent's own checks are answered with their `source`. The first passed check starts DTLS.
  Received receive(Bytes datagram, const Endpoint& source);

  bool hasPath() const { return hasPath_; }
  bool connected() const { return srtp_ != nullptr; }
  DtlsSession& dtls() { return dtls_; }

 private:
  Received receiveStun(Bytes datagram, const Endpoint& source);
  Received answerCheck(StunMessage& request, const Endpoint& source);
  Received receiveSrtp(Bytes datagram);

  ClientParameters parameters_;
  std::function<void(Bytes)> send_;
  StunAgent stun_{};
  bool hasPath_ = false;
  DtlsSession dtls_;
  std::unique_ptr<SrtpSession> srtp_;
  std::vector<uint8_t> decrypted_;
};

}  // namespace erizo
