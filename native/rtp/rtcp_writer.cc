#include "rtp/rtcp_writer.h"

#include <algorithm>

namespace erizo {
namespace {

constexpr uint8_t kCnameItem = 1;

// The SSRC, the item's type, length and text, and a terminating zero.
size_t cnameBodySize(std::string_view cname) { return roundUp(4 + 2 + cname.size() + 1, 4); }

void writeReportBlock(MutableBytes out, const ReportBlock& block) {
  const int32_t totalLost = std::clamp(block.totalLost, -0x800000, 0x7fffff);
  write32(out, 0, block.ssrc);
  write32(out, 4, static_cast<uint32_t>(totalLost));
  out[4] = block.fractionLost;
  write32(out, 8, block.highestSequence);
  write32(out, 12, block.jitter);
  write32(out, 16, block.lastSenderReport);
  write32(out, 20, block.delaySinceSenderReport);
}

}  // namespace

bool RtcpWriter::addSenderReport(const SenderReport& report, std::string_view cname) {
  if (!fits(2 * kRtcpHeaderSize + kSenderInfoSize + cnameBodySize(cname))) return false;
  const MutableBytes body = addPart(RtcpType::kSenderReport, 0, kSenderInfoSize);
  write32(body, 0, report.ssrc);
  write32(body, 4, static_cast<uint32_t>(report.ntp >> 32));
  write32(body, 8, static_cast<uint32_t>(report.ntp));
  write32(body, 12, report.timestamp);
  write32(body, 16, report.packets);
  write32(body, 20, report.bytes);
  addCname(report.ssrc, cname);
  return true;
}

bool RtcpWriter::addReceiverReport(uint32_t sender, std::string_view cname,
                                   std::span<const ReportBlock> blocks) {
  const size_t bodySize = 4 + blocks.size() * kReportBlockSize;
  if (blocks.size() > kMaxReportBlocks) return false;
  if (!fits(2 * kRtcpHeaderSize + bodySize + cnameBodySize(cname))) return false;
  const MutableBytes body = addPart(RtcpType::kReceiverReport, blocks.size(), bodySize);
  write32(body, 0, sender);
  for (size_t i = 0; i < blocks.size(); ++i) {
    writeReportBlock(body.subspan(4 + i * kReportBlockSize), blocks[i]);
  }
  addCname(sender, cname);
  return true;
}

bool RtcpWriter::addPli(uint32_t sender, uint32_t ssrc) {
  return addFeedback(RtcpType::kPayloadFeedback, kPliFormat, sender, ssrc, 0).has_value();
}

bool RtcpWriter::addNack(uint32_t sender, uint32_t ssrc, std::span<const NackItem> items) {
  const auto out =
      addFeedback(RtcpType::kTransportFeedback, kNackFormat, sender, ssrc, 4 * items.size());
  for (size_t i = 0; out && i < items.size(); ++i) {
    write16(*out, 4 * i, items[i].first);
    write16(*out, 4 * i + 2, items[i].following);
  }
  return out.has_value();
}

bool RtcpWriter::addRemb(uint32_t sender, uint64_t bitsPerSecond, std::span<const uint32_t> ssrcs) {
  if (ssrcs.size() > UINT8_MAX) return false;
  const auto out =
      addFeedback(RtcpType::kPayloadFeedback, kRembFormat, sender, 0, 8 + 4 * ssrcs.size());
  if (!out) return false;
  uint32_t exponent = 0;
  while (bitsPerSecond >> exponent > 0x3ffff) ++exponent;
  std::ranges::copy(asBytes("REMB"), out->begin());
  write32(*out, 4,
          static_cast<uint32_t>(ssrcs.size() << 24 | exponent << 18 | bitsPerSecond >> exponent));
  for (size_t i = 0; i < ssrcs.size(); ++i) write32(*out, 8 + 4 * i, ssrcs[i]);
  return true;
}

bool RtcpWriter::addTransportFeedback(uint32_t sender, uint32_t ssrc, Bytes message) {
  const auto out =
      addFeedback(RtcpType::kTransportFeedback, kTransportWideFormat, sender, ssrc, message.size());
  if (out) std::ranges::copy(message, out->begin());
  return out.has_value();
}

std::optional<MutableBytes> RtcpWriter::addFeedback(RtcpType type, uint8_t format, uint32_t sender,
                                                    uint32_t ssrc, size_t size) {
  if (!fits(kRtcpHeaderSize + 8 + size)) return std::nullopt;
  const MutableBytes body = addPart(type, format, 8 + size);
  write32(body, 0, sender);
  write32(body, 4, ssrc);
  return body.subspan(8);
}

MutableBytes RtcpWriter::addPart(RtcpType type, size_t count, size_t bodySize) {
  const MutableBytes part = MutableBytes(buffer_).subspan(size_, kRtcpHeaderSize + bodySize);
  size_ += part.size();
  std::ranges::fill(part, 0);
  part[0] = static_cast<uint8_t>(0x80 | count);
  part[1] = static_cast<uint8_t>(type);
  write16(part, 2, static_cast<uint16_t>(bodySize / 4));
  return part.subspan(kRtcpHeaderSize);
}

void RtcpWriter::addCname(uint32_t ssrc, std::string_view cname) {
  const MutableBytes body = addPart(RtcpType::kSourceDescription, 1, cnameBodySize(cname));
  write32(body, 0, ssrc);
  body[4] = kCnameItem;
  body[5] = static_cast<uint8_t>(cname.size());
  std::ranges::copy(asBytes(cname), body.begin() + 6);
}

}  // namespace erizo
