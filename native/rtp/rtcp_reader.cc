#include "rtp/rtcp_reader.h"

#include <algorithm>

#include "rtp/sequence.h"

namespace erizo {
namespace {

// The sender's SSRC and the media SSRC.
constexpr size_t kFeedbackHeaderSize = 8;

bool readReportBlocks(Bytes blocks, size_t count, RtcpListener& listener) {
  if (blocks.size() < count * kReportBlockSize) return false;
  for (size_t at = 0; at < count * kReportBlockSize; at += kReportBlockSize) {
    listener.onReportBlock({
        .ssrc = read32(blocks, at),
        .fractionLost = blocks[at + 4],
        .totalLost = static_cast<int32_t>(wrappedDistance<24>(0, read32(blocks, at + 4))),
        .highestSequence = read32(blocks, at + 8),
        .jitter = read32(blocks, at + 12),
        .lastSenderReport = read32(blocks, at + 16),
        .delaySinceSenderReport = read32(blocks, at + 20),
    });
  }
  return true;
}

bool readSenderReport(Bytes body, size_t count, RtcpListener& listener) {
  if (body.size() < kSenderInfoSize) return false;
  listener.onSenderReport({
      .ntp = uint64_t{read32(body, 4)} << 32 | read32(body, 8),
      .ssrc = read32(body, 0),
      .timestamp = read32(body, 12),
      .packets = read32(body, 16),
      .bytes = read32(body, 20),
  });
  return readReportBlocks(body.subspan(kSenderInfoSize), count, listener);
}

void readNacks(uint32_t ssrc, Bytes items, RtcpListener& listener) {
  for (size_t at = 0; at + 4 <= items.size(); at += 4) {
    uint16_t sequence = read16(items, at);
    for (uint32_t mask = uint32_t{read16(items, at + 2)} << 1 | 1; mask != 0; mask >>= 1) {
      if ((mask & 1) != 0) listener.onNack(ssrc, sequence);
      ++sequence;
    }
  }
}

bool readRemb(Bytes items, RtcpListener& listener) {
  if (!asText(items).starts_with("REMB")) return true;  // another application's feedback
  if (items.size() < 8 || items.size() < 8 + size_t{4} * items[4]) return false;
  // The mantissa has 18 bits, so a larger exponent would overflow.
  const int exponent = std::min(items[5] >> 2, 40);
  const uint64_t bitrate = uint64_t{read32(items, 4) & 0x3ffff} << exponent;
  for (size_t i = 0; i < items[4]; ++i) listener.onRemb(read32(items, 8 + 4 * i), bitrate);
  return true;
}

bool readFeedback(RtcpType type, uint8_t format, Bytes body, RtcpListener& listener) {
  if (body.size() < kFeedbackHeaderSize) return false;
  const uint32_t ssrc = read32(body, 4);
  const Bytes items = body.subspan(kFeedbackHeaderSize);
  if (type == RtcpType::kTransportFeedback) {
    if (format == kNackFormat) readNacks(ssrc, items, listener);
    if (format == kTransportWideFormat) listener.onTransportFeedback(items);
  } else if (format == kPliFormat) {
    listener.onKeyframeRequest(ssrc);
  } else if (format == kFirFormat) {
    for (size_t at = 0; at + 8 <= items.size(); at += 8) {
      listener.onKeyframeRequest(read32(items, at));
    }
  } else if (format == kRembFormat) {
    return readRemb(items, listener);
  }
  return true;
}

bool readPart(Bytes part, RtcpListener& listener) {
  Bytes body = part.subspan(kRtcpHeaderSize);
  if (const bool padded = (part[0] & 0x20) != 0; padded) {
    if (part.back() == 0 || part.back() > body.size()) return false;
    body = body.first(body.size() - part.back());
  }
  const uint8_t count = part[0] & 0x1f;
  switch (const auto type = static_cast<RtcpType>(part[1])) {
    case RtcpType::kSenderReport:
      return readSenderReport(body, count, listener);
    case RtcpType::kReceiverReport:
      return body.size() >= 4 && readReportBlocks(body.subspan(4), count, listener);
    case RtcpType::kTransportFeedback:
    case RtcpType::kPayloadFeedback:
      return readFeedback(type, count, body, listener);
    default:
      return true;
  }
}

}  // namespace

bool readRtcp(Bytes compound, RtcpListener& listener) {
  while (!compound.empty()) {
    if (compound.size() < kRtcpHeaderSize || compound[0] >> 6 != 2) return false;
    const size_t size = kRtcpHeaderSize + size_t{4} * read16(compound, 2);
    if (size > compound.size() || !readPart(compound.first(size), listener)) return false;
    compound = compound.subspan(size);
  }
  return true;
}

}  // namespace erizo
