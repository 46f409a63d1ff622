#pragma once

#include <array>
#include <cstddef>
#include <span>

#include "congestion/bitrate.h"
#include "congestion/send_controller.h"
#include "runtime/clock.h"

namespace erizo {

struct Claim {
  static constexpr size_t kMaxSteps = 9;

  std::array<Bitrate, kMaxSteps> steps{};
  size_t stepCount = 0;
  int priority = 0;
  bool pinned = false;
  int granted = -1;
};

class Allocator {
 public:
  Bitrate allocate(std::span<Claim* const> claims, Bitrate audio, const SendController& controller,
                   Time now);
};

}  // namespace erizo
