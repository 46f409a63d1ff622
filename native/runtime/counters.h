#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace erizo {

#define ERIZO_COUNTERS(X)                          \
  X(kDatagramsReceived, "datagramsReceived")       \
  X(kReceiveCalls, "receiveCalls")                 \
  X(kDatagramsSent, "datagramsSent")               \
  X(kSendCalls, "sendCalls")                       \
  X(kSendMessages, "sendMessages")                 \
  X(kGsoDatagrams, "gsoDatagrams")                 \
  X(kGsoRefusals, "gsoRefusals")                   \
  X(kDtlsHandshakes, "dtlsHandshakes")             \
  X(kBytesReceived, "bytesReceived")               \
  X(kBytesSent, "bytesSent")                       \
  X(kLostUplink, "lostUplink")                     \
  X(kLostDownlink, "lostDownlink")                 \
  X(kTcpRefusals, "tcpRefusals")                   \
  X(kErrors, "errors")                             \
  X(kDroppedOversized, "droppedOversized")         \
  X(kDroppedNoBuffer, "droppedNoBuffer")           \
  X(kDroppedQueueFull, "droppedQueueFull")         \
  X(kDroppedOverload, "droppedOverload")           \
  X(kDroppedOverBudget, "droppedOverBudget")       \
  X(kDroppedTcpFull, "droppedTcpFull")             \
  X(kDroppedBadStun, "droppedBadStun")             \
  X(kDroppedUnknownPath, "droppedUnknownPath")     \
  X(kDroppedKernelBuffer, "droppedKernelBuffer")   \
  X(kDroppedRateLimit, "droppedRateLimit")         \
  X(kDroppedAddressTaken, "droppedAddressTaken")   \
  X(kDroppedBadDtls, "droppedBadDtls")             \
  X(kDroppedPacerFull, "droppedPacerFull")         \
  X(kDroppedUnknownType, "droppedUnknownType")     \
  X(kDroppedNotConnected, "droppedNotConnected")   \
  X(kDroppedBadSrtp, "droppedBadSrtp")             \
  X(kDroppedBadRtp, "droppedBadRtp")               \
  X(kDroppedBadRtcp, "droppedBadRtcp")             \
  X(kDroppedUnknownSsrc, "droppedUnknownSsrc")     \
  X(kDroppedBadPayload, "droppedBadPayload")       \
  X(kDroppedProtectFailed, "droppedProtectFailed") \
  X(kDroppedSendFailed, "droppedSendFailed")

#define ERIZO_COUNTER_ID(id, name) id,
#define ERIZO_COUNTER_NAME(id, name) name,
enum class Counter : uint8_t { ERIZO_COUNTERS(ERIZO_COUNTER_ID) };
inline constexpr std::array kCounterNames{ERIZO_COUNTERS(ERIZO_COUNTER_NAME)};
#undef ERIZO_COUNTER_ID
#undef ERIZO_COUNTER_NAME
#undef ERIZO_COUNTERS

// Each Worker has its own, so counting needs no atomics.
class Counters {
 public:
  void add(Counter counter, uint64_t amount = 1) {
    values_[static_cast<size_t>(counter)] += amount;
  }
  uint64_t operator[](Counter counter) const { return values_[static_cast<size_t>(counter)]; }

 private:
  std::array<uint64_t, kCounterNames.size()> values_{};
};

}  // namespace erizo
