#pragma once

#include <array>
#include <optional>
#include <string_view>

#include "rtp/rtcp.h"
#include "runtime/bytes.h"

namespace erizo {

// Builds one compound packet. An add that does not fit returns false and writes nothing.
class RtcpWriter {
 public:
  static constexpr size_t kMaxSize = 1100;
  static constexpr size_t kMaxReportBlocks = 31;

  // A report comes with its source's CNAME, as RFC 3550 asks of every compound packet.
  bool addSenderReport(const SenderReport& report, std::string_view cname);
  bool addReceiverReport(uint32_t sender, std::string_view cname,
                         std::span<const ReportBlock> blocks);
  bool addPli(uint32_t sender, uint32_t ssrc);
  bool addNack(uint32_t sender, uint32_t ssrc, std::span<const NackItem> items);
  bool addRemb(uint32_t sender, uint64_t bitsPerSecond, std::span<const uint32_t> ssrcs);
  // `message` is a whole number of words.
  bool addTransportFeedback(uint32_t sender, uint32_t ssrc, Bytes message);

  Bytes bytes() const { return {buffer_.data(), size_}; }
  bool empty() const { return size_ == 0; }
  void clear() { size_ = 0; }

 private:
  bool fits(size_t size) const { return size_ + size <= kMaxSize; }
  // Returns the part's body, zeroed.
  MutableBytes addPart(RtcpType type, size_t count, size_t bodySize);
  // Returns the room for its items; empty if they do not fit.
  std::optional<MutableBytes> addFeedback(RtcpType type, uint8_t format, uint32_t sender,
                                          uint32_t ssrc, size_t size);
  void addCname(uint32_t ssrc, std::string_view cname);

  std::array<uint8_t, kMaxSize> buffer_{};
  size_t size_ = 0;
};

}  // namespace erizo
