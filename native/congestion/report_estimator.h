#pragma once

#include <cstddef>
#include <cstdint>

#include "congestion/bitrate.h"
#include "runtime/clock.h"

namespace erizo {

// The estimate for a subscriber without transport-cc, from its REMB and receiver reports. There is
// no limit until one of them shows trouble.
class ReportEstimator {
 public:
  explicit ReportEstimator(Time now) : countedSince_(now) {}

  void onSent(size_t bytes) { bytes_ += static_cast<int64_t>(bytes); }
  void onRemb(Bitrate remb, Time now);
  void onReceiverReport(double fractionLost, Time now);

  Bitrate estimate() const { return estimate_; }
  bool limited() const { return estimate_ < kMaxEstimate; }
  double loss() const { return loss_; }

 private:
  void advance(Time now);
  void cutTo(Bitrate rate, Time now);

  Bitrate estimate_ = kMaxEstimate;
  Bitrate lastRemb_ = 0;
  double loss_ = 0;
  Time cutAt_ = kLongAgo;
  Time countedSince_;
  int64_t bytes_ = 0;
  Bitrate sendRate_ = 0;
};

}  // namespace erizo
