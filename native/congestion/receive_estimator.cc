#include "congestion/receive_estimator.h"

#include <algorithm>
#include <utility>

namespace erizo {

Bitrate ReceiveEstimator::update(Time now, double lossFraction) {
  constexpr double kHeavyLoss = 0.2;
  if (now - since_ < 100ms) return estimate_;
  const Duration span = now - std::exchange(since_, now);
  const Bitrate received = rateOf(std::exchange(bytes_, 0), span);
  if (received == 0) return estimate_;

  if (lossFraction > kHeavyLoss) {
    sawHeavyLoss_ = true;
    estimate_ = std::min(estimate_, scaled(received, 0.9));
  } else {
    // Twice what arrives leaves a simulcast publisher room to turn on its next layer.
    const Bitrate ceiling = received * 2 + 500'000;
    estimate_ = std::clamp(ceiling, estimate_, scaled(estimate_, sawHeavyLoss_ ? 1.08 : 2));
  }
  estimate_ = std::clamp(estimate_, kMinEstimate, kMaxEstimate);
  return estimate_;
}

}  // namespace erizo
