#pragma once

#include <memory>

#include "connection/packet_budget.h"
#include "connection/rtp_router.h"
#include "media/controls.h"
#include "rtp/rtcp_reader.h"
#include "runtime/worker.h"

namespace erizo {

// Stands in for the connection of a published stream whose packets come from another process of
// this machine, as plain RTP and RTCP on a private socket. The socket loses nothing and carries
// nothing back. It can be replaced, and the stream's subscribers carry on.
class RtpFeed final : public Actor, RtcpListener {
 public:
  static constexpr Duration kStallAfter = 5s;

  RtpFeed(Worker& worker, ObjectId id, ActorRef stream, const MediaEventHandler& onEvent);
  ~RtpFeed() override { disconnect(); }

  // Takes the place of the last socket. New SSRCs tell subscribers that the numbering starts
  // afresh.
  void connect(std::shared_ptr<FileDescriptor> socket, const std::vector<TrackConfig>& tracks);

  void onMessage(Message& /*feedback*/) override {}

 private:
  // Bounds a turn. The writer waits meanwhile.
  static constexpr size_t kPacketsPerTurn = 64;

  void disconnect();
  void read();
  void onRtp(PacketRef packet);
  void markVp9Prediction(MutableBytes payload);
  void checkForStall();

  void onSenderReport(const SenderReport& report) override;
  void onReportBlock(const ReportBlock& /*block*/) override {}
  void onKeyframeRequest(uint32_t /*ssrc*/) override {}
  void onNack(uint32_t /*ssrc*/, uint16_t /*sequence*/) override {}
  void onRemb(uint32_t /*ssrc*/, uint64_t /*bitsPerSecond*/) override {}
  void onTransportFeedback(Bytes /*message*/) override {}

  const ActorRef stream_;
  const MediaEventHandler& onEvent_;
  std::shared_ptr<FileDescriptor> socket_;
  RtpRouter router_;
  PacketBudget budget_;
  bool inPredictedFrame_ = false;
  Time lastPacket_ = kLongAgo;
  // Runs while media flows.
  Timer stall_;
};

}  // namespace erizo
