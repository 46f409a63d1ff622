#pragma once

#include <vector>

#include "media/messages.h"
#include "rtp/rtcp_writer.h"
#include "transport/dtls_transport.h"

namespace erizo {

// The SSRC that the server's receiver reports and feedback come from.
inline constexpr uint32_t kFeedbackSsrc = 1;

// Gathers the RTCP of all of a connection's streams into as few compound packets as it can.
class RtcpSender {
 public:
  static constexpr size_t kMaxFeedbackSize = 1000;
  static constexpr size_t kMaxRembSsrcs = 128;

  RtcpSender(Worker& worker, DtlsTransport& transport);

  // These wait for flush().
  void add(const SenderReport& report, std::string_view cname);
  void add(const SendReportBlock& report);
  void flush();

  void sendKeyframeRequest(uint32_t ssrc);
  void sendNack(uint32_t ssrc, std::span<const NackItem> items);
  void sendRemb(uint64_t bitsPerSecond, std::span<const uint32_t> ssrcs);
  void sendTransportFeedback(uint32_t ssrc, Bytes message);

 private:
  template <class Add>
  void sendFeedback(Add add);
  void sendSenderReports();
  void sendReportBlocks();

  Worker& worker_;
  DtlsTransport& transport_;
  RtcpWriter senderReports_;
  std::vector<SendReportBlock> blocks_;
};

}  // namespace erizo
