#pragma once

#include <cstddef>
#include <cstdint>

#include "congestion/bitrate.h"
#include "congestion/delivery_log.h"
#include "congestion/link_estimator.h"
#include "runtime/clock.h"

namespace erizo {

// Tries a higher rate by topping the media up with padding, and tells the estimator the outcome.
// A probe is long enough to empty a shaper's token bucket, which a short burst would slip through.
class Prober {
 public:
  explicit Prober(LinkEstimator& link) : link_(link) {}

  void advance(const DeliveryLog& log, Time now);
  void onSample(const DeliveryLog& log, Time now);

  // Whether a probe may have shaped this sample.
  bool affects(const Delivery& sample) const;
  // 0 unless a probe is being sent.
  Bitrate rate() const { return state_ == State::kSending ? rate_ : 0; }
  bool wantsPadding() const { return state_ == State::kSending && credit_ > 0; }
  void spend(size_t bytes) { credit_ -= static_cast<int64_t>(bytes); }
  void onNoPadding(Time now);

 private:
  enum class State : uint8_t { kIdle, kSending, kAwaiting };

  void startIfUseful(const DeliveryLog& log, Time now);
  void judgeLoss(const Delivery& probe, Time now);
  void succeed(const Delivery& probe, Time now);
  void fail(Time now);

  LinkEstimator& link_;
  State state_ = State::kIdle;
  Bitrate rate_ = 0;
  int64_t credit_ = 0;
  Time startedAt_ = kLongAgo;
  Time advancedAt_ = kLongAgo;
  double lossBefore_ = 0;
  Bitrate estimateBefore_ = 0;  // Before the present run of successes.
  int successes_ = 0;
  int failures_ = 0;
  Time nextAt_ = kLongAgo;
  Time nextLossCheckAt_ = kLongAgo;
  Time noPaddingSince_ = kNever;
};

}  // namespace erizo
