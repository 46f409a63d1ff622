#pragma once

#include <vector>

#include "congestion/feedback_recorder.h"
#include "context.h"
#include "rtp/header_extensions.h"
#include "rtp/receive_statistics.h"
#include "verifier.h"

namespace erizo::load {

struct ReceivedMedia {
  size_t streams = 0;
  // The sender of its RTCP.
  uint32_t ssrc = 0;
  uint8_t audioPayloadType = 0;
  uint8_t videoPayloadType = 0;
  ExtensionMap extensions;
};

// Verifies one user's incoming streams and reports on them. It asks for no retransmissions.
class Receiver : Pinned {
 public:
  Receiver(Tally& tally, uint16_t user, const ReceivedMedia& media, SendPacket send);

  void onRtp(Bytes packet, Time arrival);
  void onSenderReport(const SenderReport& report, Time arrival);
  void sendFeedback();
  void sendReport();

  // Whether audio and video of every stream have come.
  bool playing() const { return verifier_.trackCount() >= media_.streams * 2; }
  Verifier& verifier() { return verifier_; }

 private:
  struct Source {
    uint32_t ssrc;
    ReceiveStatistics statistics;
    Unwrapper<16> sequences{};
    uint32_t lastReport = 0;
    Time lastReportAt{};
  };

  Source* find(uint32_t ssrc);

  Tally& tally_;
  uint16_t user_;
  ReceivedMedia media_;
  SendPacket send_;
  Verifier verifier_;
  std::vector<Source> sources_;
  FeedbackRecorder arrivals_;
  uint32_t lastSsrc_ = 0;
};

}  // namespace erizo::load
