#pragma once

#include <optional>

#include "runtime/bytes.h"

namespace erizo {

inline constexpr size_t kRtpFixedHeaderSize = 12;

// A part of a packet, by position, so that it stays valid in a copy.
struct Slice {
  uint16_t offset = 0;
  uint16_t size = 0;

  Bytes of(Bytes packet) const { return packet.subspan(offset, size); }
};

struct RtpFields {
  uint32_t ssrc = 0;
  uint32_t timestamp = 0;
  uint16_t sequence = 0;
  uint8_t payloadType = 0;
  bool marker = false;
};

struct RtpHeader : RtpFields {
  uint16_t extensionProfile = 0;
  Slice extensions;
  // Without padding.
  Slice payload;
};

// Tells RTCP from RTP on a shared port (RFC 5761).
inline bool isRtcp(Bytes packet) {
  return packet.size() >= 2 && packet[1] >= 192 && packet[1] <= 223;
}

std::optional<RtpHeader> parseRtpHeader(Bytes packet);

// Writes the fixed header, with no CSRCs and no padding.
void writeRtpHeader(MutableBytes out, const RtpFields& fields, bool hasExtensions);

}  // namespace erizo
