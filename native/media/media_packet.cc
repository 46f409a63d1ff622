#include "media/media_packet.h"

#include <cstring>

namespace erizo {

size_t OutgoingPacket::write(MutableBytes out) const {
  const MediaNote& from = note();
  const Bytes bytes = source.bytes();

  ExtensionWriter extensions(out.subspan(kRtpFixedHeaderSize), track.extensions);
  extensions.add(Extension::kMid, asBytes(track.mid));
  for (const Extension passedOn : {Extension::kAudioLevel, Extension::kVideoOrientation}) {
    extensions.add(passedOn, from.extensions.get(passedOn, bytes));
  }
  const size_t headerSize = kRtpFixedHeaderSize + extensions.finish();
  writeRtpHeader(out, {track.ssrc, timestamp, sequence, track.payloadType, from.header.marker},
                 headerSize > kRtpFixedHeaderSize);

  const MutableBytes payload = out.subspan(headerSize, from.header.payload.size);
  std::memcpy(payload.data(), from.header.payload.of(bytes).data(), payload.size());
  if (track.codec == Codec::kVp8) writeVp8Counters(payload, from.payload.vp8, vp8);
  return headerSize + payload.size();
}

}  // namespace erizo
