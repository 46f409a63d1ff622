#include "congestion/link_estimator.h"

#include <algorithm>
#include <cmath>

namespace erizo {
namespace {

constexpr Duration kQueueStands = 50ms;
constexpr Duration kQueueDrained = 20ms;
// A queue that outlasts so many samples without draining is somebody else's.
constexpr size_t kSamplesUntilContested = 30;
constexpr double kContestedShare = 0.6;
constexpr Bitrate kGrowthPerSecond = 25'000;
constexpr double kPeakFadeSeconds = 15;
constexpr double kLossMemorySeconds = 2;
constexpr Duration kFeedbackTimeout = 1s;
constexpr Duration kSilentCutInterval = 500ms;

// The newest samples that together hold enough packets to tell a queue from a stall.
Duration standingQueue(const DeliveryLog& log) {
  for (size_t samples = 2; samples <= DeliveryLog::kSamples; ++samples) {
    const Delivery delivery = log.recent(samples);
    if (delivery.packets - delivery.lost >= 6) return delivery.queue;
  }
  return 0s;
}

bool arrivesBelow(const Delivery& delivery, double share) {
  return delivery.arrivalRate() < scaled(delivery.sendRate(), share);
}

}  // namespace

bool lostTooMany(const Delivery& delivery, double usualLoss, double deviations) {
  const double chance = std::min(usualLoss, 0.35);
  const double expected = delivery.packets * chance;
  return delivery.lost > expected + deviations * std::sqrt(expected * (1 - chance)) + 1;
}

void LinkEstimator::onSample(const DeliveryLog& log, bool probing) {
  const Delivery newest = log.recent(1);
  const double seconds = std::min(inSeconds(newest.sendSpan), 0.5);
  queueStands_ = queueStands_ ? newest.queue > kQueueDrained : standingQueue(log) > kQueueStands;

  if (queueStands_) {
    followQueue(log, newest);
    ++congestedSamples_;
  } else if (isDropping(log, probing)) {
    meetPolicer(log.recent(std::min<size_t>(++congestedSamples_ + 1, 5)).arrivalRate());
    floor_ = estimate_;
  } else {
    congestedSamples_ = 0;
    grow(log, seconds);
  }
  if (!probing) unprobed_ = estimate_;
  // What a probe loses beyond a known limit is not the path's usual loss.
  if (!probing || !limited()) loss_ += (newest.loss() - loss_) * seconds / kLossMemorySeconds;
}

void LinkEstimator::onSilence(Duration silence, Time now) {
  if (silence < kFeedbackTimeout || now - silentCutAt_ < kSilentCutInterval) return;
  silentCutAt_ = now;
  meetLimit(estimate_ / 2);
}

void LinkEstimator::raiseTo(Bitrate rate) {
  set(std::max(estimate_, rate));
  if (estimate_ > scaled(policedAt_, 1.3)) policedAt_ = 0;
  if (estimate_ > scaled(limit_, 1.5) && estimate_ >= wanted_) limit_ = 0;
}

void LinkEstimator::meetLimit(Bitrate estimate) {
  set(estimate);
  limit_ = estimate_;
}

void LinkEstimator::meetPolicer(Bitrate arrivalRate, Bitrate knownSafe) {
  policedAt_ = arrivalRate;
  meetLimit(std::max(scaled(arrivalRate, 0.88), knownSafe));
}

bool LinkEstimator::isDropping(const DeliveryLog& log, bool probing) const {
  // While the newest packets get through, what arrives says nothing about the limit.
  if (log.recent(1).loss() < 0.03) return false;
  const Delivery lately = log.recent(4);
  if (lostTooMany(lately, std::max(loss_, kToleratedLoss), 3.8)) return true;
  return !probing && policedAt_ != 0 && lately.lost >= 3 && lately.loss() > loss_ + 0.03 &&
         lately.sendRate() > policedAt_;
}

// While a queue stands, packets arrive at exactly our share of the link.
void LinkEstimator::followQueue(const DeliveryLog& log, const Delivery& newest) {
  const Delivery queued = log.recent(std::min<size_t>(congestedSamples_ + 2, 5));
  const double drain = 0.08 + 0.17 * std::min(inSeconds(newest.queue) / 0.3, 1.0);
  // A cut that went too deep is undone by degrees, as a busy receiver's bursts overstate the rate.
  const Bitrate ceiling = std::max(std::min(scaled(estimate_, 1.1), peak_), queued.sendRate());
  const Bitrate target = std::min(scaled(queued.arrivalRate(), 1 - drain), ceiling);
  const Bitrate contestedShare = scaled(peak_, kContestedShare);
  if (congestedSamples_ == 0)
    floor_ = std::min(scaled(std::min(estimate_, unprobed_), 0.72), contestedShare);

  const Delivery lastSecond = log.recent(DeliveryLog::kSamples);
  const bool lasting = congestedSamples_ >= DeliveryLog::kSamples;
  const bool contested = congestedSamples_ >= kSamplesUntilContested;
  if (arrivesBelow(queued, 0.7) || (lasting && arrivesBelow(lastSecond, 0.88))) {
    floor_ = std::min(floor_, target);
    if (contested) peak_ = scaled(peak_, 0.99);
  } else if (contested && floor_ < contestedShare && arrivesBelow(lastSecond, 1.05)) {
    // Yielding to a flow that only heeds loss would just hand it the link.
    floor_ += scaled(kGrowthPerSecond, std::min(inSeconds(newest.sendSpan), 0.5));
  }
  meetLimit(std::max(target, floor_));
}

void LinkEstimator::grow(const DeliveryLog& log, double seconds) {
  peak_ -= scaled(peak_ - estimate_, seconds / kPeakFadeSeconds);
  // Only traffic proves a rate: while there is little, the estimate stays where it is.
  const Delivery lately = log.recent(DeliveryLog::kSamples);
  if (std::min(lately.sendSpan, lately.arrivalSpan) < 500ms) return;
  const Bitrate proven = std::min(lately.arrivalRate(), lately.sendRate());
  const Bitrate grown = estimate_ + scaled(kGrowthPerSecond + estimate_ / 200, seconds);
  raiseTo(limited() ? std::min(grown, scaled(proven, 1.15)) : proven);
}

void LinkEstimator::set(Bitrate estimate) {
  estimate_ = std::clamp(estimate, kMinEstimate, kMaxEstimate);
  peak_ = std::max(peak_, estimate_);
}

}  // namespace erizo
