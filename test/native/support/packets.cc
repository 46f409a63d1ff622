#include "support/packets.h"

namespace erizo {

Buffer join(std::initializer_list<Buffer> parts) {
  Buffer all;
  for (const Buffer& part : parts) all.insert(all.end(), part.begin(), part.end());
  return all;
}

Buffer bigEndian(std::initializer_list<uint32_t> words) {
  Buffer bytes;
  for (const uint32_t word : words) {
    for (int shift = 24; shift >= 0; shift -= 8) bytes.push_back(word >> shift & 0xff);
  }
  return bytes;
}

Buffer rtpPacket(const RtpFields& fields, const Buffer& payload, Buffer extensions) {
  const uint32_t first = (extensions.empty() ? 0x80000000 : 0x90000000) |
                         (fields.marker ? 0x800000 : 0) | fields.payloadType << 16 |
                         fields.sequence;
  if (!extensions.empty()) {
    extensions.resize(roundUp(extensions.size(), 4));
    const auto words = static_cast<uint32_t>(extensions.size() / 4);
    extensions = join({bigEndian({0xbede0000 | words}), extensions});
  }
  return join({bigEndian({first, fields.timestamp, fields.ssrc}), extensions, payload});
}

Buffer paddingPacket(const RtpFields& fields) {
  Buffer packet = rtpPacket(fields, {0, 0, 0, 4});
  packet[0] |= 0x20;
  return packet;
}

Buffer extensionElement(uint8_t id, const std::string& value) {
  return join({{static_cast<uint8_t>(id << 4 | (value.size() - 1))}, {value.begin(), value.end()}});
}

Buffer vp8Payload(bool startsKeyframe, uint16_t pictureId, size_t size) {
  Buffer payload{0x90, 0x80, static_cast<uint8_t>(0x80 | pictureId >> 8),
                 static_cast<uint8_t>(pictureId), static_cast<uint8_t>(startsKeyframe ? 0 : 1)};
  while (payload.size() < size) payload.push_back(static_cast<uint8_t>(payload.size()));
  return payload;
}

Buffer rtcpPart(uint8_t type, uint8_t count, const Buffer& body) {
  const auto words = static_cast<uint32_t>(body.size() / 4);
  return join({bigEndian({0x80000000 | count << 24 | type << 16 | words}), body});
}

Buffer pliPart(uint32_t ssrc) { return rtcpPart(206, 1, bigEndian({9, ssrc})); }

Buffer senderReportPart(uint32_t ssrc, NtpTime ntp, uint32_t timestamp) {
  return rtcpPart(200, 0,
                  bigEndian({ssrc, static_cast<uint32_t>(ntp >> 32), static_cast<uint32_t>(ntp),
                             timestamp, 0, 0}));
}

Buffer mutated(Buffer valid, std::mt19937& random) {
  for (auto changes = random() % 4; changes > 0; --changes) {
    uint8_t& byte = valid[random() % valid.size()];
    byte = static_cast<uint8_t>(random() % 2 == 0 ? random() : byte ^ 1U << random() % 8);
  }
  const size_t size = random() % 3 == 0 ? random() % valid.size() : valid.size();
  return {valid.begin(), valid.begin() + static_cast<ptrdiff_t>(size)};
}

}  // namespace erizo
