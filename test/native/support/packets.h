#pragma once

#include <initializer_list>
#include <random>
#include <string>
#include <vector>

#include "rtp/rtcp_reader.h"
#include "rtp/rtp_header.h"

// Builds and reads packets for tests, byte by byte, without the writers under test.
namespace erizo {

using Buffer = std::vector<uint8_t>;

Buffer join(std::initializer_list<Buffer> parts);
Buffer bigEndian(std::initializer_list<uint32_t> words);

// `extensions` holds one-byte-form elements.
Buffer rtpPacket(const RtpFields& fields, const Buffer& payload, Buffer extensions = {});
Buffer paddingPacket(const RtpFields& fields);
Buffer extensionElement(uint8_t id, const std::string& value);
Buffer vp8Payload(bool startsKeyframe, uint16_t pictureId, size_t size);

Buffer rtcpPart(uint8_t type, uint8_t count, const Buffer& body);
Buffer pliPart(uint32_t ssrc);
Buffer senderReportPart(uint32_t ssrc, NtpTime ntp, uint32_t timestamp);

// `valid` with a few bytes changed and perhaps cut short, in a buffer of exactly that size.
Buffer mutated(Buffer valid, std::mt19937& random);

struct RtcpLog final : RtcpListener {
  void onSenderReport(const SenderReport& report) override { senderReports.push_back(report); }
  void onReportBlock(const ReportBlock& block) override { blocks.push_back(block); }
  void onKeyframeRequest(uint32_t ssrc) override { keyframeRequests.push_back(ssrc); }
  void onNack(uint32_t ssrc, uint16_t sequence) override { nacks.emplace_back(ssrc, sequence); }
  void onRemb(uint32_t ssrc, uint64_t bitrate) override { rembs.emplace_back(ssrc, bitrate); }
  void onTransportFeedback(Bytes message) override {
    transportFeedback.emplace_back(message.begin(), message.end());
  }

  std::vector<Buffer> transportFeedback;
  std::vector<SenderReport> senderReports;
  std::vector<ReportBlock> blocks;
  std::vector<uint32_t> keyframeRequests;
  std::vector<std::pair<uint32_t, uint16_t>> nacks;
  std::vector<std::pair<uint32_t, uint64_t>> rembs;
};

}  // namespace erizo
