#pragma once

#include <optional>

#include "codecs/picture_counters.h"
#include "media/forwarding.h"
#include "rtp/sequence_rewriter.h"

namespace erizo {

// Makes whatever packets were chosen look like one unbroken stream.
class HeaderRewriter {
 public:
  explicit HeaderRewriter(const TrackConfig& track);

  bool process(Forwarding& packet);
  // The publisher's clock, in the subscriber's timestamps.
  std::optional<SourceClock> clock(const SourceState& source) const;

 private:
  struct Origin {
    uint32_t ssrc = 0;
    uint8_t encoding = 0;

    bool operator==(const Origin&) const = default;
  };
  struct Newest {
    int64_t sequence = 0;
    uint32_t timestamp = 0;
    Time at;
    bool endedFrame = true;
  };

  void restart(const Forwarding& packet);
  uint32_t timestampAfterSwitch(const Forwarding& packet) const;

  MediaKind kind_;
  // VP9 and AV1 refer to earlier pictures by their distance, which closing a gap would change.
  bool closesPictureGaps_;
  uint32_t clockRate_;
  uint32_t timestampOffset_ = 0;
  Origin origin_;
  std::optional<Newest> newest_;
  CounterRewriter counters_;
  SequenceRewriter sequences_;
};

}  // namespace erizo
