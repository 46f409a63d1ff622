// The repair buffer and the sequence rewriter, alone and so far faster than in a call.
#include <map>
#include <set>

#include "rtp/receive_statistics.h"
#include "rtp/repair_buffer.h"
#include "rtp/sequence.h"
#include "rtp/sequence_rewriter.h"
#include "targets.h"

namespace erizo::fuzz {
namespace {

enum class OrderingPart : uint8_t { kRepair, kRewrite, kCount };
enum class RepairStep : uint8_t { kPacket, kRetransmission, kWait, kReport, kReset, kCount };
enum class RewriteStep : uint8_t { kMap, kLeaveOut, kRestart, kCount };

class RepairModel final : RepairBuffer::Listener {
 public:
  explicit RepairModel(bool canNack) : canNack_(canNack), buffer_(*this, canNack) {}

  void play(Input& input) {
    while (!input.empty()) take(input.choice<RepairStep>(), input);
    wait(RepairBuffer::kPatience + 10ms);
    check(held_.empty(), "no packet is held for longer than the buffer's patience");
    check(buffer_.nextService() == kNever, "an empty buffer needs no timer");
  }

 private:
  void take(RepairStep step, Input& input) {
    switch (step) {
      case RepairStep::kPacket:
      case RepairStep::kRetransmission:
        return insert(newest_ + input.signedWord(), step == RepairStep::kRetransmission);
      case RepairStep::kWait:
        return wait(input.pause());
      case RepairStep::kReport:
        if (const auto block = statistics_.takeReport()) {
          check(block->totalLost == statistics_.lost(), "a report has the total loss");
        }
        return;
      default:
        buffer_.reset();
        held_.clear();
        released_.reset();
    }
  }

  void insert(int64_t number, bool retransmitted) {
    static PacketPool pool;
    const int64_t sequence = retransmitted ? unwrapper_.peek(number) : unwrapper_.unwrap(number);
    if (!retransmitted) {
      newest_ = std::max(newest_, sequence);
      statistics_.onPacket(sequence, static_cast<uint32_t>(number * 3000), now_);
    }
    const PacketRef packet = pool.acquire();
    packet->setNote(sequence);
    const bool isNew = held_.insert(sequence).second;
    const bool accepted = buffer_.insert(sequence, packet, retransmitted, now_);
    check(isNew || !accepted, "a duplicate is refused");
    if (isNew && !accepted) held_.erase(sequence);
    check(held_.size() < RepairBuffer::kCapacity, "the buffer is bounded");
    check(buffer_.roundTrip() >= 0us, "a round trip is not negative");
  }

  void wait(Duration pause) {
    const Time end = now_ + pause;
    while (buffer_.nextService() <= end) {
      now_ = std::max(now_, buffer_.nextService());
      buffer_.service(now_);
      check(buffer_.nextService() > now_, "the timer does not spin");
    }
    now_ = end;
  }

  void onInOrder(const PacketRef& packet, bool afterLoss) override {
    const auto sequence = packet->note<int64_t>();
    check(held_.erase(sequence) == 1, "a packet is released once");
    check(!released_ || sequence > *released_, "packets are released in order");
    check(afterLoss == (released_ && sequence > *released_ + 1), "each gap is told, and no other");
    released_ = sequence;
  }

  void onMissing(uint16_t number) override {
    const int64_t sequence = *released_ + static_cast<uint16_t>(number - *released_);
    check(canNack_, "a sender without NACK is not asked");
    check(sequence > *released_ && !held_.contains(sequence) && sequence < *held_.rbegin(),
          "only a missing packet is asked for");
  }

  bool canNack_;
  RepairBuffer buffer_;
  ReceiveStatistics statistics_{90'000};
  Unwrapper<16> unwrapper_;
  Time now_{1h};
  int64_t newest_ = 0;
  std::set<int64_t> held_;
  std::optional<int64_t> released_;
};

void playRewriting(Input& input) {
  struct Origin {
    int source;
    int64_t sequence;
    auto operator<=>(const Origin&) const = default;
  };
  SequenceRewriter rewriter(firstSequenceFor(input.word()));
  std::map<int64_t, Origin> given;
  Origin newest{};
  while (!input.empty()) {
    const auto step = input.choice<RewriteStep>();
    const Origin origin{newest.source, newest.sequence + input.signedWord()};
    if (step == RewriteStep::kRestart) {
      rewriter.restartAt(origin.sequence, input.flag() ? 1 : 0);
      newest = {origin.source + 1, origin.sequence - 1};
      continue;
    }
    if (step == RewriteStep::kLeaveOut) {
      rewriter.leaveOut(origin.sequence);
    } else if (const auto output = rewriter.map(origin.sequence)) {
      const auto entry = given.emplace(*output, origin).first;
      check(entry->second == origin, "no number is given to two packets");
      check(entry == given.begin() || std::prev(entry)->second < origin, "the order is kept");
      check(std::next(entry) == given.end() || origin < std::next(entry)->second,
            "a late packet keeps its place");
    } else {
      check(origin <= newest, "only a late packet can lack a number");
    }
    newest = std::max(newest, origin);
  }
}

void runOrdering(Input input) {
  if (input.choice<OrderingPart>() == OrderingPart::kRewrite) return playRewriting(input);
  RepairModel(input.flag()).play(input);
}

std::vector<Buffer> orderingSeeds() {
  const Buffer repair =
      join({step(RepairStep::kPacket, {0, 1}), step(RepairStep::kPacket, {0, 3}),
            step(RepairStep::kWait, {kFramePause}), step(RepairStep::kRetransmission, {0xff, 0xff}),
            step(RepairStep::kPacket, {0xff, 0xfe}), step(RepairStep::kPacket, {2, 1}),
            step(RepairStep::kReport), step(RepairStep::kPacket, {0, 2})});
  const Buffer rewrite =
      join({step(RewriteStep::kMap, {0, 1}), step(RewriteStep::kLeaveOut, {0, 2}),
            step(RewriteStep::kMap, {0, 1}), step(RewriteStep::kMap, {0xff, 0xfe})});
  const Buffer beyondMemory = step(RewriteStep::kMap, {0xff, 0x70});
  return {
      step(OrderingPart::kRepair, join({{1}, repair, step(RepairStep::kReset), repair})),
      step(OrderingPart::kRepair, join({{0}, repair})),
      step(OrderingPart::kRewrite, join({{0, 0},
                                         repeated(40, rewrite),
                                         beyondMemory,
                                         step(RewriteStep::kRestart, {9, 9, 1}),
                                         rewrite})),
  };
}

}  // namespace

const Target kOrdering{"ordering", runOrdering, orderingSeeds};

}  // namespace erizo::fuzz
