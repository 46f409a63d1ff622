#pragma once

#include <optional>

#include "media/controls.h"

namespace erizo {

// Grades a connection. A grade must last before it counts, a better one longer than a worse.
class QualityMeter {
 public:
  static constexpr double kLowLoss = 0.05;
  static constexpr double kVeryLowLoss = 0.2;

  // Returns the grade when it changes.
  std::optional<Quality> update(double loss, bool videoPaused, Time now) {
    Quality seen = loss > kLowLoss ? Quality::kLow : Quality::kGood;
    if (videoPaused || loss > kVeryLowLoss) seen = Quality::kVeryLow;
    const int direction = static_cast<int>(seen > quality_) - static_cast<int>(seen < quality_);
    if (std::exchange(direction_, direction) != direction) since_ = now;
    if (direction == 0 || now - since_ < (direction > 0 ? 2s : 5s)) return std::nullopt;
    direction_ = 0;
    return quality_ = seen;
  }

 private:
  Quality quality_ = Quality::kGood;
  int direction_ = 0;
  Time since_;
};

}  // namespace erizo
