#pragma once

#include "codecs/codec.h"
#include "support/packets.h"

// Well-formed packets, from which the fuzzer starts.
namespace erizo::fuzz {

inline constexpr std::array kVideoCodecs{Codec::kVp8, Codec::kVp9, Codec::kH264, Codec::kAv1};

struct Picture {
  bool keyframe = false;
  Layer layer;
  uint16_t number = 0;
};

// The start of a video frame, with every optional field that the core reads.
Buffer videoPayload(Codec codec, const Picture& picture);
// One redundant block and the packet's own.
Buffer redPayload(uint8_t payloadType);
// A compound packet with each part that the core reads, all about `ssrc`.
Buffer everyRtcpPart(uint32_t ssrc);
// An RTP packet whose `extensions` are elements of the two-byte form.
Buffer twoByteRtpPacket(const RtpFields& fields, const Buffer& payload, const Buffer& extensions);
Buffer twoByteElement(uint8_t id, const Buffer& value);
Buffer dtlsRecord(uint8_t type, uint8_t epoch, const Buffer& body);

}  // namespace erizo::fuzz
