#include "congestion/report_estimator.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace erizo {

// A browser's REMB stays within 1.5 times what it receives. As a plain cap it would hold a
// subscriber on a low layer for ever, so only a fall to below our rate counts as one.
void ReportEstimator::onRemb(Bitrate remb, Time now) {
  advance(now);
  const Bitrate previous = std::exchange(lastRemb_, remb);
  if (remb < previous && remb < sendRate_) {
    cutTo(remb, now);
  } else if (loss_ < 0.15) {
    estimate_ = std::clamp(remb, estimate_, kMaxEstimate);
  }
}

void ReportEstimator::onReceiverReport(double fractionLost, Time now) {
  advance(now);
  loss_ += (fractionLost - loss_) / 2;
  if (loss_ > 0.2 && fractionLost > 0.2 && sendRate_ > 0) {
    cutTo(scaled(sendRate_, 0.9 * (1 - fractionLost)), now);
  }
}

void ReportEstimator::advance(Time now) {
  if (now - countedSince_ < 500ms) return;
  const Duration span = now - std::exchange(countedSince_, now);
  sendRate_ = rateOf(std::exchange(bytes_, 0), span);
  if (now - cutAt_ < 3s || loss_ > 0.15) return;
  const double growth = std::pow(1.08, std::min(inSeconds(span), 5.0));
  estimate_ = std::min(scaled(estimate_, growth), kMaxEstimate);
}

void ReportEstimator::cutTo(Bitrate rate, Time now) {
  estimate_ = std::clamp(rate, kMinEstimate, estimate_);
  cutAt_ = now;
}

}  // namespace erizo
