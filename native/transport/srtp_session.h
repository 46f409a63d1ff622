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

  explicit SrtpSession(const SrtpKeys& keys);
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
  void noteIncoming(Bytes ssrcField);

  // By SSRC.
  std::vector<Sender> senders_;
  SrtpProfile profile_;
  std::vector<uint8_t> localKey_;
  Owned<srtp_ctx_t_, freeContext> outgoingRtcp_;
  Owned<srtp_ctx_t_, freeContext> incoming_;
  // In network byte order, as libsrtp takes them; the most recently heard first.
  std::list<uint32_t> incomingSsrcs_;
  std::unordered_map<uint32_t, std::list<uint32_t>::iterator> incomingPositions_;
};

}  // namespace erizo
