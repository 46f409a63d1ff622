#include "congestion/send_controller.h"

#include <algorithm>

#include "congestion/feedback_reader.h"

namespace erizo {
namespace {

// An ordinary frame fits, and so leaves in one system call.
constexpr Duration kBurstSpan = 40ms;
constexpr int64_t kSmallestBurst = 2500;
constexpr int64_t kLargestBurst = 24'000;
constexpr Duration kFirstFeedbackWithin = 2s;

struct Pace {
  double factor;  // Of the estimate.
  Duration maxDelay;
};
constexpr Pace kUnhindered{2.5, 400ms};
constexpr Pace kNearLimit{1.5, 400ms};
// Hurrying would only move packets from our queue, where audio overtakes them, to the link's.
constexpr Pace kCongested{1.1, 1s};

}  // namespace

Time SendController::process(Time now) {
  if (now >= feedbackDueBy_) expectsFeedback_ = false;
  link_.onSilence(log_.silence(now), now);
  prober_.advance(log_, now);
  sendDue(now);
  sendPadding(now);
  return prober_.rate() > 0 ? nextMultiple(now, Pacer::kGrid) : pacer_.nextDue();
}

bool SendController::onFeedback(Bytes fci, Time now) {
  const auto feedback = FeedbackReader::parse(fci);
  if (!feedback) return false;
  log_.onFeedback(*feedback, now, [&] {
    link_.onSample(log_, prober_.affects(log_.recent(1)));
    prober_.onSample(log_, now);
  });
  return true;
}

void SendController::onReceiverReport(double fractionLost, Duration roundTrip, Time now) {
  if (roundTrip > 0s) reportedRoundTrip_ = roundTrip;
  reports_.onReceiverReport(fractionLost, now);
}

Bitrate SendController::estimate() const {
  if (log_.hasFeedback()) return link_.estimate();
  return std::min(reports_.estimate(), expectsFeedback_ ? LinkEstimator::kStart : kMaxEstimate);
}

Duration SendController::roundTrip() const {
  if (log_.hasFeedback()) return log_.roundTrip();
  return reportedRoundTrip_ > 0s ? reportedRoundTrip_ : 100ms;
}

void SendController::sendDue(Time now) {
  const Bitrate rate = estimate();
  Pace pace = limited() ? kNearLimit : kUnhindered;
  if (link_.congested()) pace = kCongested;
  pacer_.advance(now, std::max(scaled(rate, pace.factor), prober_.rate()),
                 std::clamp(bytesIn(kBurstSpan, rate), kSmallestBurst, kLargestBurst),
                 pace.maxDelay);
  while (const auto packet = pacer_.popDue()) {
    const size_t bytes = output_.transmit(*packet, log_.nextSequence());
    if (bytes == 0) continue;
    pacer_.spend(bytes);
    onSent(bytes, packet->tracked, now);
    if (feedbackDueBy_ == kNever && (packet->tracked || packet->urgency == Urgency::kVideo)) {
      feedbackDueBy_ = packet->tracked ? now + kFirstFeedbackWithin : now;
    }
  }
}

void SendController::sendPadding(Time now) {
  while (prober_.wantsPadding() && pacer_.empty()) {
    const size_t bytes = output_.transmitProbe(log_.nextSequence());
    if (bytes == 0) {
      prober_.onNoPadding(now);
    } else {
      onSent(bytes, true, now);
    }
  }
}

void SendController::onSent(size_t bytes, bool tracked, Time now) {
  log_.onSent(bytes, tracked, now);
  prober_.spend(bytes);
  reports_.onSent(bytes);
}

}  // namespace erizo
