#include "media/incoming_audio.h"

namespace erizo {

void SpeechMeter::onPacket(Bytes level) {
  if (level.empty()) return;
  ++packets_;
  if (const int belowFullScale = level[0] & 0x7f; belowFullScale <= kQuietestSpeech) {
    ++voiced_;
    loudness_ += 127 - belowFullScale;
  }
}

uint8_t SpeechMeter::takeLevel() {
  const int level = voiced_ >= kMinVoicedPackets ? loudness_ / packets_ : 0;
  *this = {};
  return static_cast<uint8_t>(level);
}

IncomingAudio::IncomingAudio(Worker& worker, OneToManyProcessor& output, const TrackConfig& track)
    : worker_(worker),
      output_(output),
      payloadType_(track.payloadType),
      reporter_(track, track.encodings.at(0).ssrc) {}

void IncomingAudio::onPacket(const PacketRef& packet) {
  if (!reporter_.process(*packet)) return;
  auto& note = packet->note<MediaNote>();
  if (std::exchange(generation_, note.generation) != note.generation) {
    highest_ = note.sequence - 1;
    seen_ = ~uint64_t{0};
  }
  if (note.header.payloadType != payloadType_ && !note.isPadding()) unpackRed(*packet);
  if (!isNew(note.sequence)) return;
  if (!muted_) speech_.onPacket(note.extensions.get(Extension::kAudioLevel, packet->bytes()));
  forward(packet);
}

void IncomingAudio::unpackRed(Packet& packet) {
  auto& note = packet.note<MediaNote>();
  const auto red = parseRed(note.header.payload.of(packet.bytes()));
  if (!red || red->blocks[red->count - 1].payloadType != payloadType_) {
    worker_.counters().add(Counter::kDroppedBadPayload);
    note.makePadding();
    return;
  }
  for (size_t index = 0; index + 1 < red->count; ++index) {
    recover(note, note.sequence - static_cast<int64_t>(red->count - 1 - index), red->blocks[index]);
  }
  // The packet's own block is the last.
  const auto size = static_cast<uint16_t>(red->blocks[red->count - 1].payload.size());
  note.header.payload.offset += note.header.payload.size - size;
  note.header.payload.size = size;
}

void IncomingAudio::recover(const MediaNote& carrier, int64_t sequence, const RedBlock& block) {
  if (block.payloadType != payloadType_ || block.payload.empty() || !isNew(sequence)) return;
  const PacketRef packet = worker_.packets().copyOf(block.payload, worker_.now());
  if (!packet) {
    worker_.counters().add(Counter::kDroppedNoBuffer);
    return;
  }
  MediaNote& note = packet->setNote(carrier);
  note.sequence = sequence;
  note.header.timestamp -= block.age;
  note.header.marker = false;
  note.header.payload = {0, static_cast<uint16_t>(block.payload.size())};
  note.extensions = {};
  ++reporter_.totals().retransmittedPackets;
  forward(packet);
}

bool IncomingAudio::isNew(int64_t sequence) {
  constexpr int64_t kWindow = 64;
  if (sequence > highest_) {
    seen_ = sequence - highest_ < kWindow ? seen_ << (sequence - highest_) : 0;
    highest_ = sequence;
  }
  if (highest_ - sequence >= kWindow) return false;
  const uint64_t bit = uint64_t{1} << (highest_ - sequence);
  return (std::exchange(seen_, seen_ | bit) & bit) == 0;
}

void IncomingAudio::forward(const PacketRef& packet) {
  auto& note = packet->note<MediaNote>();
  if (!rate_.admits(worker_.now(), std::max<size_t>(note.header.payload.size, kLeastPacketCost))) {
    worker_.counters().add(Counter::kDroppedRateLimit);
    return;
  }
  if (muted_) note.makePadding();
  note.payload.entryPoint = !note.isPadding();
  output_.forward({&packet, 1});
}

}  // namespace erizo
