#pragma once

#include <map>
#include <vector>

#include "recording/capture_clock.h"
#include "recording/frame_output.h"

namespace erizo {

// Makes a track without gaps out of audio packets, because many players and editors go by the count
// of samples and not by timestamps. It puts the packets in order, fills loss, DTX and mute with
// silence, and leaves out a packet where a fast clock has made too many.
class RecordedAudio {
 public:
  // How long a packet waits for those before it.
  static constexpr Duration kReorderWait = 300ms;
  // How far behind the present a silence is written.
  static constexpr Duration kSilenceLag = CaptureClock::kMaxAudioDelay + 100ms;

  RecordedAudio(Codec codec, FrameOutput output);

  // `time` is not in the future.
  void add(Duration time, Bytes payload);
  // Writes what is due.
  void advance(Duration now);
  void finish(Duration end);

 private:
  // How far from its own time a packet may be played. Together they are twice a silence, so that
  // the jitter of sender reports does not add and drop packets in turn.
  static constexpr Duration kMaxEarly = 15ms;
  static constexpr Duration kMaxLate = 25ms;

  void release(Duration overdue);
  void fillUpTo(Duration time);
  void write(Bytes payload);

  Codec codec_;
  FrameOutput output_;
  std::vector<uint8_t> silence_;
  // The limit on a track's packets bounds it.
  std::multimap<Duration, std::vector<uint8_t>> waiting_;
  Duration written_{};
};

}  // namespace erizo
