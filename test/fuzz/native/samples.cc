#include "samples.h"

#include "input.h"
#include "support/layered_call.h"

namespace erizo::fuzz {

Buffer videoPayload(Codec codec, const Picture& picture) {
  const auto& [keyframe, layer, number] = picture;
  const auto bytes = [](auto... values) { return Buffer{static_cast<uint8_t>(values)...}; };
  const Buffer counters = bytes(0x80 | number >> 8, number);
  switch (codec) {
    case Codec::kVp8:
      return join(
          {{0x90, 0xf0}, counters, bytes(number / 2, layer.temporal << 6 | 0x20, !keyframe)});
    case Codec::kVp9:
      return join({bytes(keyframe ? 0xac : 0xec), counters,
                   bytes(layer.temporal << 5 | 0x10 | layer.spatial << 1, number / 2, 0)});
    case Codec::kH264:
      return keyframe ? Buffer{24, 0, 2, 7, 1, 0, 2, 8, 1} : Buffer{28, 0x81, 0};
    default:
      return bytes(keyframe && layer.spatial == 0 ? 0x18 : 0x10, 0);
  }
}

Buffer redPayload(uint8_t payloadType) {
  return join(
      {bigEndian({(0x80U | payloadType) << 24 | 960 << 10 | 2}), {payloadType, 1, 2, 3, 4}});
}

Buffer everyRtcpPart(uint32_t ssrc) {
  constexpr uint32_t kRembName = 0x52454d42;
  return join({senderReportPart(ssrc, NtpTime{1} << 62, 90'000),
               rtcpPart(201, 1, bigEndian({9, ssrc, 0x40000005, 2000, 30, 1, 1})), pliPart(ssrc),
               nackPart(ssrc, 1100), rtcpPart(206, 4, bigEndian({9, 0, ssrc, 0x01000000})),
               rtcpPart(206, 15, bigEndian({9, 0, kRembName, 0x01080000 | 200'000, ssrc})),
               rtcpPart(205, 15, bigEndian({9, ssrc, 0x00010002, 0x00000100, 0x20020408}))});
}

Buffer twoByteRtpPacket(const RtpFields& fields, const Buffer& payload, const Buffer& extensions) {
  Buffer packet = rtpPacket(fields, payload, extensions);
  write16(packet, kRtpFixedHeaderSize, 0x1000);
  return packet;
}

Buffer twoByteElement(uint8_t id, const Buffer& value) {
  return join({{id, static_cast<uint8_t>(value.size())}, value});
}

Buffer dtlsRecord(uint8_t type, uint8_t epoch, const Buffer& body) {
  return join({{type, 0xfe, 0xfd, 0, epoch, 0, 0, 0, 0, 0, 9}, chunkOf(body)});
}

}  // namespace erizo::fuzz
