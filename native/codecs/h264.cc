#include "codecs/h264.h"

namespace erizo {
namespace {

constexpr uint8_t kSequenceParameterSet = 7;
constexpr uint8_t kPictureParameterSet = 8;

using h264::kAggregation;
using h264::kFragment;
using h264::unitType;

std::optional<PayloadInfo> parseAggregation(Bytes units) {
  PayloadInfo payload;
  while (!units.empty()) {
    if (units.size() < 3) return std::nullopt;
    const size_t size = read16(units, 0);
    if (size == 0 || 2 + size > units.size()) return std::nullopt;
    if (unitType(units[2]) == kSequenceParameterSet) payload.entryPoint = true;
    units = units.subspan(2 + size);
  }
  return payload;
}

}  // namespace

std::optional<PayloadInfo> parseH264(Bytes payload) {
  if (payload.empty()) return std::nullopt;
  const uint8_t type = unitType(payload[0]);
  if (type == kAggregation) return parseAggregation(payload.subspan(1));
  if (type != kFragment) return PayloadInfo{type == kSequenceParameterSet};
  if (payload.size() < 2) return std::nullopt;
  const bool first = (payload[1] & 0x80) != 0;
  return PayloadInfo{first && unitType(payload[1]) == kSequenceParameterSet};
}

bool startsWithPictureParameters(Bytes payload) {
  const size_t first = !payload.empty() && unitType(payload[0]) == kAggregation ? 3 : 0;
  return first < payload.size() && unitType(payload[first]) == kPictureParameterSet;
}

}  // namespace erizo
