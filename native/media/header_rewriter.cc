#include "media/header_rewriter.h"

#include <algorithm>

#include "rtp/sequence.h"

namespace erizo {

HeaderRewriter::HeaderRewriter(const TrackConfig& track)
    : kind_(track.kind()),
      closesPictureGaps_(track.codec == Codec::kVp8),
      clockRate_(track.clockRate),
      sequences_(firstSequenceFor(track.encodings.at(0).ssrc)) {}

bool HeaderRewriter::process(Forwarding& packet) {
  const MediaNote& note = packet.note;
  if (packet.restarts) restart(packet);
  if (packet.leftOut) {
    sequences_.leaveOut(note.sequence);
    if (packet.leavesOutPicture && closesPictureGaps_) counters_.leaveOutPicture();
    return false;
  }
  const auto sequence = sequences_.map(note.sequence);
  if (!sequence) return false;

  OutgoingPacket& out = packet.out;
  out.sequence = static_cast<uint16_t>(*sequence);
  out.timestamp = note.header.timestamp + timestampOffset_;
  out.counters = counters_.map(note.payload.counters);
  if (!newest_ || *sequence > newest_->sequence) {
    newest_ = {*sequence, out.timestamp, packet.now, kind_ == MediaKind::kAudio || out.marker};
  }
  return true;
}

void HeaderRewriter::restart(const Forwarding& packet) {
  const MediaNote& note = packet.note;
  // The gap tells the decoder that the frame before it was cut short.
  sequences_.restartAt(note.sequence, newest_ && !newest_->endedFrame ? 1 : 0);
  counters_.restartAt(note.payload.counters);
  const Origin origin{note.header.ssrc, note.encoding};
  if (newest_ && origin != origin_) {
    timestampOffset_ = timestampAfterSwitch(packet) - note.header.timestamp;
  }
  origin_ = origin;
}

// Each SSRC has its own timestamp base. Its sender reports say how two relate; without them, or if
// they make no sense, the time that has passed here must do.
uint32_t HeaderRewriter::timestampAfterSwitch(const Forwarding& packet) const {
  const MediaNote& note = packet.note;
  int64_t advance = toTicks(packet.now - newest_->at, clockRate_);
  const auto from = clock(packet.source);
  const SourceClock* to = packet.source.clock(kind_, note.encoding, note.header.ssrc);
  if (from && to != nullptr) {
    const int64_t reported = wrappedDistance<32>(newest_->timestamp, from->timestamp) +
                             toTicks(ntpDistance(from->ntp, to->ntp), clockRate_) +
                             wrappedDistance<32>(to->timestamp, note.header.timestamp);
    if (std::abs(reported - advance) < int64_t{2} * clockRate_) advance = reported;
  }
  // Layers share capture times, and two frames must not share a timestamp.
  return newest_->timestamp + static_cast<uint32_t>(std::max<int64_t>(advance, 1));
}

std::optional<SourceClock> HeaderRewriter::clock(const SourceState& source) const {
  const SourceClock* known =
      newest_ ? source.clock(kind_, origin_.encoding, origin_.ssrc) : nullptr;
  if (known == nullptr) return std::nullopt;
  SourceClock mapped = *known;
  mapped.timestamp += timestampOffset_;
  return mapped;
}

}  // namespace erizo
