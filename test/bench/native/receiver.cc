#include "receiver.h"

#include <string>
#include <utility>

#include "rtp/rtcp_writer.h"

namespace erizo::load {

Receiver::Receiver(Tally& tally, uint16_t user, const ReceivedMedia& media, SendPacket send)
    : tally_(tally), user_(user), media_(media), send_(std::move(send)), verifier_(user, tally) {}

void Receiver::onRtp(Bytes packet, Time arrival) {
  const auto header = parseRtpHeader(packet);
  if (!header) {
    ++tally_.invalid;
    return;
  }
  const Bytes transportSequence = ExtensionValues(packet, *header, media_.extensions)
                                      .get(Extension::kTransportSequence, packet);
  if (transportSequence.size() == 2) {
    arrivals_.onPacket(read16(transportSequence, 0), arrival);
    lastSsrc_ = header->ssrc;
  }

  const bool video = header->payloadType == media_.videoPayloadType;
  if (!video && header->payloadType != media_.audioPayloadType) {
    ++tally_.surplus;
    return;
  }
  Source* source = find(header->ssrc);
  if (source == nullptr) {
    sources_.push_back({header->ssrc, ReceiveStatistics(video ? 90'000 : 48'000)});
    source = &sources_.back();
  }
  source->statistics.onPacket(source->sequences.unwrap(header->sequence), header->timestamp,
                              arrival);
  if (header->payload.size == 0) {
    ++tally_.surplus;
    return;
  }
  verifier_.onMedia(*header, video ? Kind::kVideo : Kind::kAudio, header->payload.of(packet),
                    arrival);
}

void Receiver::onSenderReport(const SenderReport& report, Time arrival) {
  if (Source* source = find(report.ssrc)) {
    source->lastReport = compactNtp(report.ntp);
    source->lastReportAt = arrival;
  }
}

Receiver::Source* Receiver::find(uint32_t ssrc) {
  const auto found = std::ranges::find(sources_, ssrc, &Source::ssrc);
  return found == sources_.end() ? nullptr : &*found;
}

void Receiver::sendFeedback() {
  std::array<uint8_t, 1000> message;
  while (const size_t size = arrivals_.write(message)) {
    RtcpWriter writer;
    writer.addTransportFeedback(media_.ssrc, lastSsrc_, Bytes(message).first(size));
    send_(writer.bytes());
  }
}

void Receiver::sendReport() {
  std::vector<ReportBlock> blocks;
  for (Source& source : sources_) {
    auto block = source.statistics.takeReport();
    if (!block || blocks.size() == RtcpWriter::kMaxReportBlocks) continue;
    block->ssrc = source.ssrc;
    block->lastSenderReport = source.lastReport;
    if (source.lastReport != 0) {
      block->delaySinceSenderReport = toCompactDelay(now() - source.lastReportAt);
    }
    blocks.push_back(*block);
  }
  RtcpWriter writer;
  writer.addReceiverReport(media_.ssrc, "user" + std::to_string(user_), blocks);
  send_(writer.bytes());
}

}  // namespace erizo::load
