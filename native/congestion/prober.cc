#include "congestion/prober.h"

#include <algorithm>
#include <array>
#include <utility>

namespace erizo {
namespace {

constexpr Duration kLongestProbe = 420ms;
constexpr Duration kJudgedAfter = 320ms;
constexpr Duration kProbeTimeout = 2s;
constexpr Duration kProbeQueue = 30ms;
// Near a known limit the first steps are small, so that failing costs little delay.
constexpr std::array kCautiousSteps{1.15, 1.4, 1.4, 2.0};
constexpr Bitrate kSlowestProbe = 200'000;
constexpr Duration kPauseAfterCongestion = 3500ms;
constexpr double kLossWorthChecking = 0.03;
constexpr Duration kLossCheckInterval = 10s;
constexpr Duration kBlindStepInterval = 2s;

}  // namespace

void Prober::advance(const DeliveryLog& log, Time now) {
  if (state_ == State::kIdle) {
    if (now >= nextAt_ && log.hasFeedback()) startIfUseful(log, now);
  } else if (now - startedAt_ > kProbeTimeout) {
    fail(now);
  } else if (now - startedAt_ > kLongestProbe) {
    state_ = State::kAwaiting;
  } else {
    const Duration elapsed = now - std::exchange(advancedAt_, now);
    credit_ = std::min(credit_ + bytesIn(elapsed, rate_), bytesIn(20ms, rate_));
  }
}

bool Prober::affects(const Delivery& sample) const {
  return state_ != State::kIdle || sample.lastSent - sample.sendSpan < startedAt_ + kLongestProbe;
}

void Prober::startIfUseful(const DeliveryLog& log, Time now) {
  const Bitrate estimate = link_.estimate();
  const bool wantsMore = link_.wanted() > estimate && estimate < kMaxEstimate;
  const bool checksLoss = link_.loss() > kLossWorthChecking && now >= nextLossCheckAt_;
  if (!wantsMore && !checksLoss) {
    successes_ = 0;
    return;
  }
  if (log.silence(now) > 500ms) return;
  // The link is full already. Before the first sample, the queue is unknown.
  const Delivery newest = log.recent(2);
  if (newest.packets > 0 && newest.queue > kProbeQueue / 2 && successes_ == 0) return;

  const double step = link_.limited()
                          ? kCautiousSteps[std::min<size_t>(successes_, kCautiousSteps.size() - 1)]
                          : kCautiousSteps.back();
  const Delivery lately = log.recent(DeliveryLog::kSamples);
  rate_ = wantsMore ? std::min(scaled(estimate, step), scaled(link_.wanted(), 1.15)) : 0;
  if (checksLoss) {
    // Random loss stays the same at a higher rate, whereas a policer drops all of the excess.
    rate_ = std::max(rate_, scaled(std::min(lately.sendRate(), estimate), 1.6));
    nextLossCheckAt_ = now + kLossCheckInterval;
  }
  rate_ = std::clamp(rate_, kSlowestProbe, kMaxEstimate);
  if (successes_ == 0) {
    estimateBefore_ = estimate;
    lossBefore_ = std::max(link_.loss(), lately.loss());
  }
  state_ = State::kSending;
  credit_ = 0;
  startedAt_ = advancedAt_ = now;
}

void Prober::onSample(const DeliveryLog& log, Time now) {
  if (link_.congested()) {
    if (state_ != State::kIdle) fail(now);
    nextAt_ = std::max(nextAt_, now + kPauseAfterCongestion);
    successes_ = 0;
    return;
  }
  const Delivery newest = log.recent(1);
  if (state_ == State::kIdle || newest.lastSent <= startedAt_) return;

  const bool complete = newest.lastSent >= startedAt_ + kJudgedAfter;

  const Delivery end = log.recent(2);
  if (newest.queue > kProbeQueue && (complete || end.queue > kProbeQueue / 3)) {
    const Bitrate carried = scaled(std::min(end.arrivalRate(), rate_), 0.9);
    link_.meetLimit(std::max(estimateBefore_, carried));
    fail(now);
  } else if (complete) {
    judgeLoss(log.recent(3), now);
  }
}

void Prober::judgeLoss(const Delivery& probe, Time now) {
  const bool wasClean = lossBefore_ < kLossWorthChecking;
  const double usual =
      wasClean && link_.limited() ? kLossWorthChecking : std::max(lossBefore_, kToleratedLoss);
  if (lostTooMany(probe, usual, 3)) {
    link_.meetPolicer(probe.arrivalRate(), wasClean ? estimateBefore_ : 0);
    fail(now);
  } else {
    succeed(probe, now);
  }
}

void Prober::onNoPadding(Time now) {
  state_ = State::kIdle;
  nextAt_ = now + 100ms;
  startedAt_ = kLongAgo;
  noPaddingSince_ = std::min(noPaddingSince_, now);
  if (now - noPaddingSince_ < kBlindStepInterval) return;
  // With nothing to pad with, only the media itself can try a higher rate.
  link_.raiseTo(std::min(link_.wanted(), scaled(link_.estimate(), 1.25)));
  noPaddingSince_ = now;
}

void Prober::succeed(const Delivery& probe, Time now) {
  const Bitrate carried = scaled(probe.arrivalRate(), 1 / (1 - std::min(lossBefore_, 0.2)));
  // Frames and packets make the measured rate coarse.
  link_.raiseTo(carried > scaled(rate_, 0.93) ? rate_ : carried);
  state_ = State::kIdle;
  nextAt_ = now;
  noPaddingSince_ = kNever;
  if (++successes_ > 3) failures_ = 0;
}

void Prober::fail(Time now) {
  state_ = State::kIdle;
  successes_ = 0;
  failures_ = std::min(failures_ + 1, 3);
  nextAt_ = now + 1s + failures_ * 1s;
  noPaddingSince_ = kNever;
}

}  // namespace erizo
