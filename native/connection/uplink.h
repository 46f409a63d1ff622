#pragma once

#include <map>
#include <memory>

#include "congestion/feedback_recorder.h"
#include "congestion/receive_estimator.h"
#include "connection/packet_budget.h"
#include "connection/rtcp_sender.h"
#include "connection/rtp_router.h"

namespace erizo {

// The receiving half of a connection. It hands packets to the published streams, and tells the
// client what its link carries: packet by packet where it has transport-cc, else as one REMB for
// all streams.
class Uplink {
 public:
  static constexpr Duration kRembInterval = 1s;

  Uplink(Worker& worker, RtcpSender& rtcp, Peer peer)
      : worker_(worker),
        rtcp_(rtcp),
        budget_(peer == Peer::kEngine ? PacketBudget::kLinkPacketsPerSecond
                                      : PacketBudget::kPacketsPerSecond) {}

  void addStream(ActorRef stream, const std::vector<TrackConfig>& tracks);
  void removeStream(ObjectId id);
  // 0 for no limit.
  void limitVideo(ObjectId id, Bitrate limit);

  void onRtp(PacketRef packet);
  // Returns whether it was about a published track.
  bool onSenderReport(const SenderReport& report, Time arrival);
  void onReportBlock(const SendReportBlock& report);
  // Call about every 100 ms.
  void tick();

  double loss() const { return loss_; }

 private:
  // Only a client that publishes needs these.
  struct Meters {
    FeedbackRecorder recorder;
    ReceiveEstimator estimator;
  };

  void recordArrival(const Packet& packet, const ExtensionValues& extensions);
  void sendTransportFeedback();
  void sendRemb();

  Worker& worker_;
  RtcpSender& rtcp_;
  RtpRouter router_;
  PacketBudget budget_;
  std::unique_ptr<Meters> meters_;
  // For packets that belong to no track.
  ExtensionMap anyExtensions_;
  uint32_t lastSsrc_ = 0;
  std::map<ObjectId, Bitrate> videoLimits_;
  bool rembInForce_ = false;
  Time nextRemb_ = kLongAgo;
  double loss_ = 0;
  int lossSum_ = 0;
  int lossReports_ = 0;
};

}  // namespace erizo
