#pragma once

#include "codecs/red.h"
#include "media/one_to_many_processor.h"
#include "media/receive_reporter.h"
#include "runtime/rate_limit.h"

namespace erizo {

// Tells speech from silence and noise by the audio level extension (RFC 6464).
class SpeechMeter {
 public:
  void onPacket(Bytes level);
  // The loudness since the last call: 0 without speech.
  uint8_t takeLevel();

 private:
  // Decibels below full scale.
  static constexpr int kQuietestSpeech = 50;
  static constexpr int kMinVoicedPackets = 3;

  int packets_ = 0;
  int voiced_ = 0;
  int loudness_ = 0;
};

// A published audio track. It passes on plain packets, at once: RED is unpacked here, and what was
// lost is recovered from it.
class IncomingAudio {
 public:
  // Audio is never paced or paused, so one publisher could otherwise fill every viewer's link. Opus
  // goes up to 510 kbit/s and 400 packets a second.
  static constexpr size_t kMaxBytesPerSecond = 110'000;
  // What a packet counts for at least, which bounds their number too.
  static constexpr size_t kLeastPacketCost = 200;

  IncomingAudio(Worker& worker, OneToManyProcessor& output, const TrackConfig& track);

  void onPacket(const PacketRef& packet);
  void setMuted(bool muted) { muted_ = muted; }

  ReceiveReporter& reporter() { return reporter_; }
  const ReceiveReporter& reporter() const { return reporter_; }
  SpeechMeter& speech() { return speech_; }

 private:
  void unpackRed(Packet& packet);
  void recover(const MediaNote& carrier, int64_t sequence, const RedBlock& block);
  // Records it too.
  bool isNew(int64_t sequence);
  void forward(const PacketRef& packet);

  Worker& worker_;
  OneToManyProcessor& output_;
  uint8_t payloadType_;
  bool muted_ = false;
  RateLimit rate_{kMaxBytesPerSecond, 1s};
  ReceiveReporter reporter_;
  SpeechMeter speech_;
  std::optional<uint32_t> generation_;
  int64_t highest_ = 0;
  // Bit n stands for the packet n before the highest.
  uint64_t seen_ = 0;
};

}  // namespace erizo
