#pragma once

#include "context.h"
#include "rtp/header_extensions.h"
#include "stamp.h"

namespace erizo::load {

struct PublishedTrack {
  uint32_t ssrc = 0;
  uint8_t payloadType = 0;
  ExtensionMap extensions;
};

// Sends one user's audio and video at a fixed rate, whatever the server's feedback says.
class Publisher : Pinned {
 public:
  Publisher(Context& context, uint16_t user, const PublishedTrack& audio,
            const PublishedTrack& video, SendPacket send);

  void start();
  void requestKeyframe() { keyframeWanted_ = true; }

 private:
  struct Track : PublishedTrack {
    Kind kind;
    uint32_t clockRate;
    Duration period;
    uint32_t frames = 0;
    uint32_t packets = 0;
    Time lastFrameAt{};

    uint32_t timestampAfter(Duration sinceLastFrame) const;
  };

  void sendAudio();
  void sendFrame();
  void sendPacket(Track& track, Bytes codecHeader, bool marker);
  void sendReports();

  Tally& tally_;
  uint16_t user_;
  SendPacket send_;
  Track audio_;
  Track video_;
  uint16_t transportSequence_ = 0;
  bool keyframeWanted_ = true;
  Metronome audioBeat_;
  Metronome videoBeat_;
  Metronome reportBeat_;
};

}  // namespace erizo::load
