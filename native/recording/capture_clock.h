#pragma once

#include "media/media_packet.h"
#include "media/one_to_many_processor.h"

namespace erizo {

// Puts a stream's tracks on one clock, the server's: a packet's time is when it would have arrived
// had nothing held it up. Sender reports tie the tracks together. A track goes by its own
// timestamps and arrivals while it has no report, or none that can be believed.
class CaptureClock {
 public:
  // No packet is given a time further before its arrival, nor one after it.
  static constexpr Duration kMaxAudioDelay = 900ms;
  static constexpr Duration kMaxVideoDelay = 3s;

  Time timeOf(const Packet& packet, uint32_t clockRate, const SourceState& source);

 private:
  // When nothing has come this promptly for so long, the publisher's clock has stepped or drifted.
  static constexpr Duration kPrompt = 500ms;
  static constexpr Duration kPatience = 2s;

  struct Previous {
    uint32_t ssrc;
    uint32_t timestamp;
    Time time;
  };
  // One moment, on the publisher's wall clock and on the server's.
  struct Origin {
    NtpTime ntp;
    Time time;
  };

  Time fromWallClock(NtpTime captured, Time arrival, Time guess);

  std::array<std::optional<Previous>, 2> previous_;
  std::optional<Origin> origin_;
  std::optional<Time> lateSince_;
};

}  // namespace erizo
