#include "rtp/rtp_header.h"

namespace erizo {

std::optional<RtpHeader> parseRtpHeader(Bytes packet) {
  if (packet.size() < kRtpFixedHeaderSize || packet.size() > UINT16_MAX || packet[0] >> 6 != 2) {
    return std::nullopt;
  }
  RtpHeader header;
  header.marker = (packet[1] & 0x80) != 0;
  header.payloadType = packet[1] & 0x7f;
  header.sequence = read16(packet, 2);
  header.timestamp = read32(packet, 4);
  header.ssrc = read32(packet, 8);

  const size_t csrcCount = packet[0] & 0x0f;
  size_t offset = kRtpFixedHeaderSize + 4 * csrcCount;
  if (const bool hasExtensions = (packet[0] & 0x10) != 0; hasExtensions) {
    if (offset + 4 > packet.size()) return std::nullopt;
    header.extensionProfile = read16(packet, offset);
    const size_t size = size_t{4} * read16(packet, offset + 2);
    header.extensions = {static_cast<uint16_t>(offset + 4), static_cast<uint16_t>(size)};
    offset += 4 + size;
  }

  const bool padded = (packet[0] & 0x20) != 0;
  const size_t padding = padded ? packet.back() : 0;
  if ((padded && padding == 0) || offset + padding > packet.size()) return std::nullopt;
  header.payload = {static_cast<uint16_t>(offset),
                    static_cast<uint16_t>(packet.size() - offset - padding)};
  return header;
}

void writeRtpHeader(MutableBytes out, const RtpFields& fields, bool hasExtensions) {
  out[0] = hasExtensions ? 0x90 : 0x80;
  out[1] = static_cast<uint8_t>((fields.marker ? 0x80 : 0) | fields.payloadType);
  write16(out, 2, fields.sequence);
  write32(out, 4, fields.timestamp);
  write32(out, 8, fields.ssrc);
}

}  // namespace erizo
