#pragma once

#include "media/track.h"
#include "runtime/packet.h"

namespace erizo {

// The note on a decrypted RTP packet.
struct MediaNote {
  // From the connection.
  MediaKind kind = MediaKind::kAudio;
  RtpHeader header;
  ExtensionValues extensions;
  // From the published stream's pipeline.
  // Changes whenever the numbering starts afresh, even under an SSRC that was seen before.
  uint32_t generation = 0;
  int64_t sequence = 0;
  PayloadInfo payload;

  bool isPadding() const { return header.payload.size == 0; }
};

// A published packet as one subscriber is to get it. The packet itself is shared and never changed.
struct OutgoingPacket {
  const Packet& source;
  const TrackConfig& track;
  uint16_t sequence = 0;
  uint32_t timestamp = 0;
  Vp8Counters vp8{};

  const MediaNote& note() const { return source.note<MediaNote>(); }
  // Returns the size. `out` has room for the source packet and the largest extension block.
  size_t write(MutableBytes out) const;
};

}  // namespace erizo
