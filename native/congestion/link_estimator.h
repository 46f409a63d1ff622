#pragma once

#include <cstddef>

#include "congestion/bitrate.h"
#include "congestion/delivery_log.h"
#include "runtime/clock.h"

namespace erizo {

// Random loss of a tenth is never taken for congestion, even when it has only just begun.
inline constexpr double kToleratedLoss = 0.12;

// Whether more were lost than chance explains, by `deviations` standard deviations, on a path that
// loses `usualLoss` at random.
bool lostTooMany(const Delivery& delivery, double usualLoss, double deviations);

// What the path carries, judged by its queue and its loss. docs/congestion.md has the reasoning.
class LinkEstimator {
 public:
  static constexpr Bitrate kStart = 1'000'000;

  void onSample(const DeliveryLog& log, bool probing);
  void onSilence(Duration silence, Time now);
  void setWanted(Bitrate wanted) { wanted_ = wanted; }

  // The results of probes.
  void raiseTo(Bitrate rate);
  void meetLimit(Bitrate estimate);
  void meetPolicer(Bitrate arrivalRate, Bitrate knownSafe = 0);

  Bitrate estimate() const { return estimate_; }
  Bitrate wanted() const { return wanted_; }
  bool limited() const { return limit_ != 0; }
  bool congested() const { return congestedSamples_ > 0; }
  double loss() const { return loss_; }

 private:
  bool isDropping(const DeliveryLog& log, bool probing) const;
  void followQueue(const DeliveryLog& log, const Delivery& newest);
  void grow(const DeliveryLog& log, double seconds);
  void set(Bitrate estimate);

  Bitrate estimate_ = kStart;
  Bitrate unprobed_ =
      kStart;  // The estimate before the latest probes, which a token bucket can fool.
  Bitrate wanted_ = 0;
  Bitrate limit_ = 0;      // The estimate when the path last pushed back, or 0.
  Bitrate policedAt_ = 0;  // The rate above which the path drops without queueing, or 0.
  Bitrate peak_ = kStart;  // The highest estimate of late. It fades while there is no queue.
  Bitrate floor_ = 0;      // The present queue alone takes the estimate no lower.
  size_t congestedSamples_ = 0;
  bool queueStands_ = false;
  double loss_ = 0;
  Time silentCutAt_ = kLongAgo;
};

}  // namespace erizo
