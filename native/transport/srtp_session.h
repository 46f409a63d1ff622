#pragma once

#include <cstdint>
#include <list>
#include <optional>
#include <unordered_map>
#include <vector>

#include "runtime/bytes.h"
#include "runtime/pinned.h"
#include "transport/openssl_support.h"

struct srtp_ctx_t_;

namespace erizo {

enum class SrtpProfile { kAes128Gcm, kAes256Gcm, kAes128CmSha1 };

// Runs libsrtp's self-tests, which take tens of milliseconds, once per process. The first session
// would otherwise do so on its Worker.
void initializeSrtp();

const char* nameOf(SrtpProfile profile);
size_t keySizeOf(SrtpProfile profile);
size_t saltSizeOf(SrtpProfile profile);

// Each side's master key followed by its master salt.
struct SrtpKeys {
  SrtpProfile profile = SrtpProfile::kAes128Gcm;
  std::vector<uint8_t> local;
  std::vector<uint8_t> remote;
};

// Both directions of one connection's SRTP and SRTCP, for one thread at a time.
//
// Packets are transformed in place. Each call returns the new size, or nothing if the packet must
// be dropped. Only an SSRC's first RTP and first RTCP packet allocate.
class SrtpSession : Pinned {
 public:
  // The longest authentication tag, and SRTCP's index.
  static constexpr size_t kMaxOverhead = 16 + 4;
  static constexpr size_t kReplayWindow = 1024;
  // Beyond this, the SSRC that has been silent longest is forgotten.
  static constexpr size_t kMaxIncomingSsrcs = 1024;
  static constexpr size_t kMaxLinkSsrcs = 32'768;

  explicit SrtpSession(const SrtpKeys& keys, size_t maxIncomingSsrcs = kMaxIncomingSsrcs);
  ~SrtpSession();

  // The packet is the first `size` bytes of `buffer`, which has kMaxOverhead more to spare.
  // A sequence number that was sent before is refused, because it would repeat a nonce.
  std::optional<size_t> protectRtp(MutableBytes buffer, size_t size);
  std::optional<size_t> protectRtcp(MutableBytes buffer, size_t size);

  // A refused packet's bytes are left undefined.
  std::optional<size_t> unprotectRtp(MutableBytes packet);
  std::optional<size_t> unprotectRtcp(MutableBytes packet);

  // Frees an SSRC's state. Never send with that SSRC again: its nonces would start over.
  void forgetOutgoing(uint32_t ssrc);

  // For protectRtp(): depth 0, and a while later depth 1.
  void prefetchFor(uint32_t ssrc, size_t depth) const;

  SrtpProfile profile() const { return profile_; }

 private:
  static void freeContext(srtp_ctx_t_* context);

  // libsrtp finds an SSRC by walking a list, so each one that is sent has a context of its own.
  struct Sender {
    uint32_t ssrc;
    Owned<srtp_ctx_t_, freeContext> context;
    const void* cipherState = nullptr;
  };

  Sender& senderOf(uint32_t ssrc);
  template <auto Transform>
  std::optional<size_t> unprotect(MutableBytes packet, size_t ssrcOffset);
  srtp_ctx_t_* incomingOf(uint32_t ssrc) const;
  void noteIncoming(uint32_t ssrc);

  // By SSRC.
  std::vector<Sender> senders_;
  SrtpProfile profile_;
  std::vector<uint8_t> localKey_;
  Owned<srtp_ctx_t_, freeContext> outgoingRtcp_;
  Owned<srtp_ctx_t_, freeContext> incoming_;
  // With more SSRCs than a client has, these take its place and keep libsrtp's lists short.
  std::vector<Owned<srtp_ctx_t_, freeContext>> incomingShares_;
  size_t maxIncomingSsrcs_;
  // The most recently heard first.
  std::list<uint32_t> incomingSsrcs_;
  std::unordered_map<uint32_t, std::list<uint32_t>::iterator> incomingPositions_;
};

}  // namespace erizo
