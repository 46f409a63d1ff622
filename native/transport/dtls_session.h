#pragma once

#include <openssl/types.h>

#include <functional>
#include <string>
#include <vector>

#include "runtime/bytes.h"
#include "transport/certificate.h"
#include "transport/datagram_bio.h"
#include "transport/openssl_support.h"
#include "transport/srtp_session.h"

namespace erizo {

enum class DtlsRole { kClient, kServer };
enum class DtlsState { kHandshaking, kConnected, kFailed, kClosed };

// One DTLS 1.2 association, without a socket, whose purpose is the SRTP keys (RFC 5764).
// Any call may change state(); kFailed and kClosed are final.
class DtlsSession {
 public:
  static constexpr size_t kMaxDatagramSize = 1200;

  // Throws std::invalid_argument if `remote` is empty or malformed.
  DtlsSession(const DtlsContext& context, DtlsRole role, std::vector<Fingerprint> remote,
              std::function<void(Bytes)> sendDatagram);
  DtlsSession(const DtlsSession&) = delete;
  DtlsSession& operator=(const DtlsSession&) = delete;

  // A client sends its hello; a server has nothing to do until one arrives.
  void start();
  // Still needed once connected, to repeat a lost last flight and to notice the peer closing.
  void receive(Bytes datagram);
  // Call every 50 to 100 ms while handshaking. OpenSSL times this by the system's clock, and fails
  // the session after about 30 s without an answer.
  void retransmitIfDue();
  void close();

  DtlsState state() const { return state_; }
  // Why state() is kFailed, as a sentence.
  const std::string& failure() const { return failure_; }
  // Throws std::logic_error unless connected.
  SrtpKeys srtpKeys() const;

 private:
  static void freeSsl(SSL* ssl);
  static int verifyPeer(int chainIsTrusted, X509_STORE_CTX* store) noexcept;

  bool isOpen() const;
  template <typename Step>
  void run(Step step);
  void advance();
  void handleResult(int result);
  void fail();

  DtlsRole role_;
  DtlsState state_ = DtlsState::kHandshaking;
  std::vector<Fingerprint> remote_;
  std::function<void(Bytes)> sendDatagram_;
  std::string failure_;
  DatagramMailbox mailbox_;
  Owned<SSL, freeSsl> ssl_;
};

}  // namespace erizo
