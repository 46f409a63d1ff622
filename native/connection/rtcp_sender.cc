#include "connection/rtcp_sender.h"

namespace erizo {
namespace {

constexpr std::string_view kFeedbackCname = "erizo";

}  // namespace

RtcpSender::RtcpSender(Worker& worker, DtlsTransport& transport)
    : worker_(worker), transport_(transport) {
  blocks_.reserve(RtcpWriter::kMaxReportBlocks);
}

void RtcpSender::add(const SenderReport& report, std::string_view cname) {
  if (senderReports_.addSenderReport(report, cname)) return;
  sendSenderReports();
  senderReports_.addSenderReport(report, cname);
}

void RtcpSender::add(const SendReportBlock& report) {
  blocks_.push_back(report);
  if (blocks_.size() == RtcpWriter::kMaxReportBlocks) sendReportBlocks();
}

void RtcpSender::flush() {
  if (!senderReports_.empty()) sendSenderReports();
  if (!blocks_.empty()) sendReportBlocks();
}

template <class Add>
void RtcpSender::sendFeedback(Add add) {
  RtcpWriter writer;
  writer.addReceiverReport(kFeedbackSsrc, kFeedbackCname, {});
  add(writer);
  transport_.sendRtcp(writer.bytes());
}

void RtcpSender::sendKeyframeRequest(uint32_t ssrc) {
  sendFeedback([&](RtcpWriter& writer) { writer.addPli(kFeedbackSsrc, ssrc); });
}

void RtcpSender::sendNack(uint32_t ssrc, std::span<const NackItem> items) {
  sendFeedback([&](RtcpWriter& writer) { writer.addNack(kFeedbackSsrc, ssrc, items); });
}

void RtcpSender::sendRemb(uint64_t bitsPerSecond, std::span<const uint32_t> ssrcs) {
  sendFeedback([&](RtcpWriter& writer) { writer.addRemb(kFeedbackSsrc, bitsPerSecond, ssrcs); });
}

void RtcpSender::sendTransportFeedback(uint32_t ssrc, Bytes message) {
  sendFeedback(
      [&](RtcpWriter& writer) { writer.addTransportFeedback(kFeedbackSsrc, ssrc, message); });
}

void RtcpSender::sendSenderReports() {
  transport_.sendRtcp(senderReports_.bytes());
  senderReports_.clear();
}

void RtcpSender::sendReportBlocks() {
  std::array<ReportBlock, RtcpWriter::kMaxReportBlocks> blocks;
  for (size_t i = 0; i < blocks_.size(); ++i) {
    blocks[i] = blocks_[i].block;
    if (blocks[i].lastSenderReport == 0) continue;
    const Duration delay = worker_.now() - blocks_[i].senderReportArrival;
    blocks[i].delaySinceSenderReport = toCompactDelay(std::max(delay, 0us));
  }
  RtcpWriter writer;
  writer.addReceiverReport(kFeedbackSsrc, kFeedbackCname, std::span(blocks).first(blocks_.size()));
  transport_.sendRtcp(writer.bytes());
  blocks_.clear();
}

}  // namespace erizo
