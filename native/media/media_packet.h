#pragma once

#include "media/track.h"
#include "runtime/packet.h"

namespace erizo {

// The note on a decrypted RTP packet.
struct MediaNote {
  // From the connection. A retransmission has been given its original's header.
  RtpHeader header;
  MediaKind kind = MediaKind::kAudio;
  uint8_t encoding = 0;
  bool retransmitted = false;
  // From the published stream. The generation changes whenever an encoding starts afresh, even
  // under an SSRC that was seen before.
  uint32_t generation = 0;
  int64_t sequence = 0;
  ExtensionValues extensions;
  PayloadInfo payload;

  // Such a packet still goes to subscribers, so that each can close the gap that it leaves.
  bool isPadding() const { return header.payload.size == 0; }
  void makePadding() {
    header.payload.size = 0;
    payload = {};
  }
};

// A published packet as one subscriber gets it. The packet itself is shared and never changed; this
// record is all that the subscriber keeps, for the pacer and for retransmission.
struct OutgoingPacket {
  PacketRef source;
  Time queuedAt;
  uint32_t timestamp = 0;
  uint16_t sequence = 0;
  PictureCounters counters;
  // What the subscriber was getting at the time.
  Layer layer;
  bool marker = false;
  bool sent = false;
  // Milliseconds after `queuedAt` before which it is not sent again.
  uint16_t resendAfter = 0;

  const MediaNote& note() const { return source->note<MediaNote>(); }
  Bytes payload() const { return note().header.payload.of(source->bytes()); }
};

}  // namespace erizo
