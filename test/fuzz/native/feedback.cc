// Feedback from a subscriber into the estimator, and a publisher's arrivals into feedback.
#include <map>

#include "congestion/allocator.h"
#include "congestion/feedback_recorder.h"
#include "congestion/receive_estimator.h"
#include "congestion/send_controller.h"
#include "targets.h"

namespace erizo::fuzz {
namespace {

enum class FeedbackPart : uint8_t { kSender, kReceiver, kCount };
enum class SenderStep : uint8_t {
  kStream,
  kFeedback,
  kRemb,
  kReport,
  kWait,
  kClaim,
  kDiscard,
  kCount
};
enum class ReceiverStep : uint8_t { kPacket, kWait, kWrite, kEstimate, kCount };

bool isEstimate(Bitrate rate) { return rate >= kMinEstimate && rate <= kMaxEstimate; }

class SenderModel final : SendController::Output {
 public:
  void play(Input& input) {
    while (!input.empty() && workLeft_ > 0) {
      take(input.choice<SenderStep>(), input);
      process();
    }
    for (int second = 0; second < 5; ++second) wait(1s);
    check(queued_[0] == 0 && queued_[1] == 0, "the pacer drains, whatever it has been told");
  }

 private:
  void take(SenderStep step, Input& input) {
    switch (step) {
      case SenderStep::kStream:
        return stream(input);
      case SenderStep::kFeedback: {
        // Counted from the present, or hardly any message would name a packet in flight.
        Buffer message = input.chunk();
        if (message.size() >= 2) {
          write16(message, 0, controller_.nextTransportSequence() - read16(message, 0));
        }
        controller_.onFeedback(message, now_);
        return;
      }
      case SenderStep::kRemb:
        return controller_.onRemb(input.pause().count() * 300 - 2400, now_);
      case SenderStep::kReport: {
        const double loss = input.byte() / 256.0;
        return controller_.onReceiverReport(loss, input.pause(), now_);
      }
      case SenderStep::kWait:
        return wait(input.pause());
      case SenderStep::kClaim:
        return changeClaim(claims_[input.byte() % claims_.size()], input);
      default:
        controller_.discard(queued_.data());
        queued_[0] = 0;
    }
  }

  // Some frames over a link of the fuzzer's choice, with truthful feedback.
  void stream(Input& input) {
    const int frames = input.byte() % 32;
    const int packets = input.byte() % 16;
    const uint8_t kind = input.byte();
    timePerPacket_ = input.pause();
    lossPattern_ = input.word();
    for (int frame = 0; frame < frames && workLeft_ > 0; ++frame) {
      for (int packet = 0; packet < packets; ++packet) {
        int& queued = queued_[packet % 2];
        const auto urgency = static_cast<Urgency>(packet == 0 ? kind % 3 : 2);
        if (controller_.enqueue({&queued, 0, 1200, urgency, kind < 128}, now_)) ++queued;
      }
      for (int slice = 0; slice < 4; ++slice) wait(25ms);
      std::array<uint8_t, 1000> message{};
      while (const size_t size = recorder_.write(message)) {
        check(controller_.onFeedback(Bytes(message).first(size), now_), "own feedback is accepted");
      }
      allocate();
    }
  }

  static void changeClaim(Claim& claim, Input& input) {
    const uint8_t settings = input.byte();
    claim.pinned = settings >= 192;
    claim.priority = settings % 3;
    claim.stepCount = input.byte() % (Claim::kMaxSteps + 1);
    for (size_t n = 0; n < claim.stepCount; ++n) claim.steps[n] = input.word() * Bitrate{1000};
  }

  void allocate() {
    const std::array claims{&claims_[0], &claims_[1], &claims_[2]};
    controller_.setWanted(allocator_.allocate(claims, 40'000, controller_, now_));
    for (const Claim& claim : claims_) {
      const int last = static_cast<int>(claim.stepCount) - 1;
      check(claim.granted >= -1 && claim.granted <= last, "a grant is one of the claim's steps");
      check(!claim.pinned || claim.granted == last, "a pinned claim gets its last step");
    }
  }

  void wait(Duration pause) {
    process();
    now_ += pause;
    process();
  }

  void process() {
    --workLeft_;
    check(controller_.process(now_) > now_, "the pacer's timer does not spin");
    check(isEstimate(controller_.estimate()), "the estimate stays in its range");
    check(controller_.loss() >= 0 && controller_.loss() <= 1, "loss is a fraction");
    check(controller_.roundTrip() >= 0s, "a round trip is not negative");
    check(controller_.queueDelay(now_) >= 0s, "a delay is not negative");
  }

  size_t transmit(const QueuedPacket& packet, uint16_t transportSequence) override {
    check(--*static_cast<int*>(packet.owner) >= 0, "only what is queued is sent, and once");
    if (packet.tracked) carry(transportSequence);
    return packet.bytes;
  }

  size_t transmitProbe(uint16_t transportSequence) override {
    if (workLeft_ <= 0) return 0;
    carry(transportSequence);
    return 1200;
  }

  void carry(uint16_t transportSequence) {
    --workLeft_;
    if ((lossPattern_ >> transportSequence % 16 & 1) != 0) return;
    linkFreeAt_ = std::max(linkFreeAt_, now_) + timePerPacket_;
    recorder_.onPacket(transportSequence, linkFreeAt_);
  }

  // Keeps one input to milliseconds.
  int workLeft_ = 4000;
  Time now_{1h};
  SendController controller_{*this, now_};
  Allocator allocator_;
  std::array<Claim, 3> claims_;
  std::array<int, 2> queued_{};
  FeedbackRecorder recorder_;
  Duration timePerPacket_{};
  Time linkFreeAt_;
  uint16_t lossPattern_ = 0;
};

// Each number with every time at which it arrived, to the tick.
using Arrivals = std::multimap<uint16_t, Duration>;

void checkMessage(Bytes message, const Arrivals& arrivals) {
  const auto reader = FeedbackReader::parse(message);
  check(reader && message.size() % 4 == 0, "written feedback is well formed");
  if (!reader) return;
  int count = 0;
  reader->forEachArrival([&](int index, Duration offset) {
    ++count;
    const Duration told =
        int64_t{reader->referenceTime()} * FeedbackReader::kReferenceUnit + offset;
    const auto [first, last] = arrivals.equal_range(reader->baseSequence() + index);
    check(std::any_of(first, last, [&](const auto& entry) { return entry.second == told; }),
          "feedback tells of real arrivals, at their times");
  });
  check(count > 0, "each message has an arrival");
}

void playReceiver(Input& input) {
  FeedbackRecorder recorder;
  ReceiveEstimator estimator;
  Arrivals arrivals;
  Time now{1h};
  uint16_t sequence = 0;
  while (!input.empty()) {
    const auto step = input.choice<ReceiverStep>();
    if (step == ReceiverStep::kPacket) {
      sequence += input.word();
      recorder.onPacket(sequence, now);
      estimator.onPacket(1200, now);
      arrivals.emplace(sequence, now.time_since_epoch() - now.time_since_epoch() % 250us);
    } else if (step == ReceiverStep::kWait) {
      now += input.pause();
    } else if (step == ReceiverStep::kWrite) {
      Buffer message(12 + 4 * input.byte());
      const bool owed = recorder.hasUnreported();
      const size_t size = recorder.write(message);
      check(owed == (size > 0), "feedback that is owed is written");
      if (size > 0) checkMessage(Bytes(message).first(size), arrivals);
    } else {
      check(isEstimate(estimator.update(now, input.byte() / 256.0)), "a REMB stays in its range");
    }
  }
}

void runFeedback(Input input) {
  if (input.choice<FeedbackPart>() == FeedbackPart::kReceiver) return playReceiver(input);
  SenderModel().play(input);
}

std::vector<Buffer> feedbackSeeds() {
  const Buffer claim = step(SenderStep::kClaim, {0, 0, 3, 0, 150, 2, 0, 8, 0});
  const auto stream = [](uint8_t timePerPacket, uint8_t loss, uint8_t kind = 0) {
    return step(SenderStep::kStream, {20, 8, kind, timePerPacket, loss, loss});
  };
  // Four packets: a small delta, a loss, a large delta and a small one.
  const Buffer message = {0, 4, 0, 4, 0, 0, 1, 0, 0xd2, 0x40, 4, 0xff, 0x00, 8};
  const Buffer arrival =
      join({step(ReceiverStep::kPacket, {0, 1}), step(ReceiverStep::kWait, {kFramePause}),
            step(ReceiverStep::kPacket, {0, 3}), step(ReceiverStep::kPacket, {0xff, 0xff})});
  return {
      step(FeedbackPart::kSender,
           join({claim, stream(8, 0), stream(kFramePause, 0), stream(8, 0)})),
      step(FeedbackPart::kSender,
           join({claim, stream(kShortPause, 0), stream(kShortPause, 0xf3),
                 step(SenderStep::kFeedback, chunkOf(message)), step(SenderStep::kDiscard)})),
      step(FeedbackPart::kSender,
           join({claim, stream(8, 0, 128), step(SenderStep::kRemb, {kShortPause}),
                 step(SenderStep::kReport, {200, kFramePause}),
                 step(SenderStep::kWait, {kLongPause})})),
      step(FeedbackPart::kReceiver, join({repeated(8, arrival), step(ReceiverStep::kWrite, {40}),
                                          step(ReceiverStep::kEstimate, {0})})),
  };
}

}  // namespace

const Target kFeedback{"feedback", runFeedback, feedbackSeeds};

}  // namespace erizo::fuzz
