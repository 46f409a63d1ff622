#include "media/outgoing_audio.h"

#include <algorithm>

#include "codecs/red.h"

namespace erizo {

bool AudioGate::process(Forwarding& packet) {
  const MediaNote& note = packet.note;
  packet.leftOut = muted || note.isPadding();
  packet.out.marker = note.header.marker;
  if (generation_ == note.generation) return true;
  if (packet.leftOut) return false;
  generation_ = note.generation;
  packet.restarts = true;
  return true;
}

void OutgoingAudio::onPacket(const PacketRef& packet, const SourceState& source, Time now) {
  Forwarding forwarding{packet->note<MediaNote>(), source, now};
  if (!pipeline_.process(forwarding)) return;
  lastPacket_ = now;
  plainBytes_ += forwarding.note.header.payload.size;
  queue(forwarding, packet, Urgency::kAudio);
}

void OutgoingAudio::onReportBlock(const ReportBlock& block, Time now) {
  OutgoingTrack::onReportBlock(block, now);
  // Where there is transport feedback it tells this link's loss from the publisher's.
  if (!config_.hasTransportFeedback() && block.fractionLost > 256 * kLossWorthRedundancy) {
    lastLoss_ = now;
  }
}

void OutgoingAudio::tick(const SourceState& source, Time now) {
  if (output_.link().loss() > kLossWorthRedundancy) lastLoss_ = now;
  redundant_ = config_.redPayloadType && redundancyAllowed_ && now - lastLoss_ < kRedundancyHold;
  active_ = now - lastPacket_ < 1s;
  if (const Duration measured = now - measuredFrom_; !active_ || measured >= 1s) {
    if (active_ && measured < 2s) plainBitrate_ = rateOf(plainBytes_, measured);
    plainBytes_ = 0;
    measuredFrom_ = now;
  }
  maintain(pipeline_.stage<HeaderRewriter>(), source, kRetention, now);
}

Bitrate OutgoingAudio::bitrate() const {
  if (!active_) return 0;
  return plainBitrate_ + kHeaderBitrate + (redundant_ ? redundancyCost() : 0);
}

Bitrate OutgoingAudio::redundancyCost() const {
  return active_ && config_.redPayloadType ? kRedundantPackets * plainBitrate_ : 0;
}

size_t OutgoingAudio::write(const QueuedPacket& queued, uint16_t transportSequence,
                            MutableBytes out) {
  const OutgoingPacket* packet = history_.find(queued.handle);
  if (packet == nullptr) return 0;
  const uint8_t payloadType = redundant_ ? *config_.redPayloadType : config_.payloadType;
  const size_t headerSize =
      writeHeader({ssrc_, packet->timestamp, packet->sequence, payloadType, packet->marker}, packet,
                  transportSequence, out);
  const MutableBytes payload = out.subspan(headerSize);
  size_t size = packet->payload().size();
  if (redundant_) {
    size = writeRedundantly(*packet, payload);
  } else {
    std::ranges::copy(packet->payload(), payload.begin());
  }
  reporter_.onSent(size);
  return headerSize + size;
}

size_t OutgoingAudio::writeRedundantly(const OutgoingPacket& packet, MutableBytes out) {
  std::array<RedBlock, kRedundantPackets + 1> blocks;
  size_t first = kRedundantPackets;
  blocks[first] = {config_.payloadType, 0, packet.payload()};
  size_t size = packet.payload().size();
  for (uint16_t distance = 1; distance <= kRedundantPackets; ++distance) {
    const OutgoingPacket* earlier = history_.find(packet.sequence - distance);
    if (earlier == nullptr) break;
    const RedBlock block{config_.payloadType, packet.timestamp - earlier->timestamp,
                         earlier->payload()};
    size += block.payload.size();
    if (!block.fitsAsRedundancy() || size > kMaxRedPayload) break;
    blocks[--first] = block;
  }
  return writeRed(std::span(blocks).subspan(first), out);
}

}  // namespace erizo
