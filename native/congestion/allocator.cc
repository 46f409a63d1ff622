#include "congestion/allocator.h"

#include <algorithm>
#include <limits>
#include <tuple>
#include <utility>

namespace erizo {
namespace {

// IP, UDP and SRTP weigh more on small packets.
constexpr double kAudioOverhead = 1.25;
constexpr double kVideoOverhead = 1.05;
constexpr double kMostRetransmitted = 0.15;
// A step is taken only within this share of the budget, and kept within all of it.
constexpr double kShareForRaising = 0.88;
// Among equals, a step that is held yields only to a much cheaper one.
constexpr double kHeldDiscount = 0.65;
// The highest priority takes, or keeps, this share even if other videos must pause for it.
constexpr double kFavouredShare = 0.3;
constexpr double kFavouredShareHeld = 0.4;
// The first estimates after a fall are rough, and a pause costs a keyframe.
constexpr Duration kGraceBeforePause = 600ms;
// The link's queue is full then, and a small keyframe gets through it soonest.
constexpr Duration kCautionAfterCollapse = 1500ms;
constexpr Duration kLeastPatience = 1s;
constexpr Duration kMostPatience = 8s;
constexpr Duration kRaiseProvenAfter = 10s;

enum Round : uint8_t { kFavouredLowest, kFavouredBetter, kLowest, kBetter };

int lastStep(const Claim& claim) { return static_cast<int>(claim.stepCount) - 1; }

void refresh(Claim& claim) {
  Claim::Memory& memory = claim.memory;
  if (memory.stepCount == 0) memory.isNew = true;
  for (size_t step = 0; step < claim.stepCount; ++step) {
    Bitrate& smoothed = memory.smoothed[step];
    const bool comparable = memory.stepCount == claim.stepCount && smoothed > 0;
    smoothed = comparable ? smoothed + (claim.steps[step] - smoothed) / 10 : claim.steps[step];
  }
  memory.stepCount = claim.stepCount;
  claim.granted = claim.pinned ? lastStep(claim) : std::min(claim.granted, lastStep(claim));
}

// Whether the claim has waited long enough for the better step that is planned for it.
bool mayRaise(Claim& claim, bool limited, Time now) {
  Claim::Memory& memory = claim.memory;
  if (memory.planned <= claim.granted) {
    memory.roomSince = kNever;
    return true;
  }
  memory.roomSince = std::min(memory.roomSince, now);
  return !limited || memory.isNew || now - memory.roomSince >= memory.patience;
}

void grant(Claim& claim, bool limited, Time now) {
  Claim::Memory& memory = claim.memory;
  int step = memory.planned;
  memory.shortSince = step < 0 && limited ? std::min(memory.shortSince, now) : kNever;
  if (step < 0 && !limited && memory.isNew) step = 0;
  if (step < 0 && claim.granted >= 0 && now - memory.shortSince < kGraceBeforePause) {
    step = 0;
  }

  if (step > claim.granted) {
    memory.roomSince = kNever;
    if (limited) memory.raisedAt = now;
  } else if (step < claim.granted) {
    const bool premature = now - memory.raisedAt < kRaiseProvenAfter;
    if (premature) memory.patience = std::min(memory.patience * 2, kMostPatience);
    memory.raisedAt = kLongAgo;
  } else if (memory.raisedAt != kLongAgo && now - memory.raisedAt >= kRaiseProvenAfter) {
    memory.patience = kLeastPatience;
  }
  claim.granted = step;
  memory.isNew = false;
}

bool bids(const Claim& claim) { return claim.stepCount > 0 && !claim.pinned; }

}  // namespace

Bitrate Allocator::allocate(std::span<Claim* const> claims, Bitrate audio, const Link& link,
                            Time now) {
  Bitrate pinned = 0;
  Bitrate best = 0;
  bool allAtBest = true;
  for (Claim* claim : claims) {
    refresh(*claim);
    if (claim->stepCount == 0) continue;
    (claim->pinned ? pinned : best) += claim->memory.smoothed[lastStep(*claim)];
    allAtBest = allAtBest && claim->granted == lastStep(*claim);
  }
  const double overhead = kVideoOverhead + std::min(link.loss, kMostRetransmitted);
  const Bitrate reserved = scaled(audio, kAudioOverhead) + scaled(pinned, overhead);
  if (link.estimate < std::exchange(lastEstimate_, link.estimate) / 2 && link.limited)
    collapsedAt_ = now;
  const double usable = now - collapsedAt_ < kCautionAfterCollapse ? 0.6 : 1;
  const Bitrate budget = scaled(link.estimate - reserved, usable / overhead);
  const Bitrate wanted = reserved + scaled(best, overhead / kShareForRaising * 1.03);
  if (allAtBest && best <= budget) return wanted;

  // Room for retransmissions is no reason to pause a video.
  const Bitrate lowestStepBudget = scaled(link.estimate - reserved, 1 / kVideoOverhead);
  collectBids(claims, budget);
  for (Claim* claim : claims) claim->memory.ceiling = lastStep(*claim);
  plan(claims, budget, lowestStepBudget);

  // What a claim must still wait for stays with the others meanwhile.
  bool someWait = false;
  for (Claim* claim : claims) {
    const bool waits = bids(*claim) && !mayRaise(*claim, link.limited, now);
    claim->memory.ceiling =
        waits ? claim->granted : std::max(claim->granted, claim->memory.planned);
    someWait = someWait || waits;
  }
  if (someWait) plan(claims, budget, lowestStepBudget);

  for (Claim* claim : claims) {
    if (bids(*claim)) grant(*claim, link.limited, now);
  }
  return wanted;
}

void Allocator::collectBids(std::span<Claim* const> claims, Bitrate budget) {
  int highest = std::numeric_limits<int>::min();
  for (const Claim* claim : claims) {
    if (bids(*claim)) highest = std::max(highest, claim->priority);
  }
  const auto favoured = std::ranges::count_if(
      claims, [&](const Claim* claim) { return bids(*claim) && claim->priority == highest; });

  bids_.clear();
  for (uint32_t index = 0; index < claims.size(); ++index) {
    const Claim& claim = *claims[index];
    if (!bids(claim)) continue;
    // A step that costs more than a better one is passed over.
    auto costs = claim.memory.smoothed;
    for (int step = lastStep(claim); step > 0; --step) {
      costs[step - 1] = std::min(costs[step - 1], costs[step]);
    }
    for (int step = 0; step <= lastStep(claim); ++step) {
      const bool held = step <= claim.granted;
      const Bitrate share = scaled(budget, held ? kFavouredShareHeld : kFavouredShare) / favoured;
      Round round = step == 0 ? kLowest : kBetter;
      if (claim.priority == highest && step == 0) {
        round = kFavouredLowest;
      } else if (claim.priority == highest && costs[step] <= share) {
        round = kFavouredBetter;
      }
      // Among equals, a video that runs is never paused for another.
      const Bitrate rank = held ? scaled(costs[step], step == 0 ? 0 : kHeldDiscount) : costs[step];
      bids_.push_back({round, claim.priority, rank, index, step,
                       costs[step] - (step == 0 ? 0 : costs[step - 1])});
    }
  }
  std::ranges::sort(bids_, [](const Bid& a, const Bid& b) {
    return std::tie(a.round, b.priority, a.rank, a.claim, a.step) <
           std::tie(b.round, a.priority, b.rank, b.claim, b.step);
  });
}

void Allocator::plan(std::span<Claim* const> claims, Bitrate budget,
                     Bitrate lowestStepBudget) const {
  for (Claim* claim : claims) claim->memory.planned = -1;
  Bitrate spent = 0;
  for (const Bid& bid : bids_) {
    Claim& claim = *claims[bid.claim];
    if (bid.step != claim.memory.planned + 1 || bid.step > claim.memory.ceiling) continue;
    Bitrate room = bid.step == 0 ? lowestStepBudget : budget;
    if (bid.step > claim.granted) room = scaled(room, kShareForRaising);
    const bool isFree = bid.step > 0 && bid.extra == 0;
    if (!isFree && spent + bid.extra > room) continue;
    spent += bid.extra;
    claim.memory.planned = bid.step;
  }
}

}  // namespace erizo
