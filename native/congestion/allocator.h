#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "congestion/bitrate.h"
#include "congestion/send_controller.h"
#include "runtime/clock.h"

namespace erizo {

// What one video could be sent at. Keep it between allocations.
struct Claim {
  static constexpr size_t kMaxSteps = 9;

  // From the worst picture to the best. As measurements, they may be noisy and out of order.
  std::array<Bitrate, kMaxSteps> steps{};
  size_t stepCount = 0;
  int priority = 0;     // Higher wins.
  bool pinned = false;  // It gets its last step, whatever the estimate.
  int granted = -1;     // The result: an index into steps, or -1 for paused.

  // The allocator's own.
  struct Memory {
    std::array<Bitrate, kMaxSteps> smoothed{};
    size_t stepCount = 0;
    bool isNew = true;
    int ceiling = -1;
    int planned = -1;
    Time roomSince = kNever;
    Time shortSince = kNever;
    Time raisedAt = kLongAgo;
    Duration patience = 1s;
  } memory;
};

// Shares a connection's estimate among its videos.
class Allocator {
 public:
  // Call every 100 ms. `audio` and the steps are rates of RTP packets; room for the layers below
  // and for retransmissions is added here. Returns the value for SendController::setWanted.
  Bitrate allocate(std::span<Claim* const> claims, Bitrate audio, const SendController& controller,
                   Time now) {
    return allocate(claims, audio,
                    Link{controller.estimate(), controller.limited(), controller.loss()}, now);
  }

  struct Link {
    Bitrate estimate;
    bool limited;
    double loss = 0;
  };
  Bitrate allocate(std::span<Claim* const> claims, Bitrate audio, const Link& link, Time now);

 private:
  // One claim's move up to one step.
  struct Bid {
    int round;
    int priority;
    Bitrate rank;
    uint32_t claim;
    int step;
    Bitrate extra;
  };

  void collectBids(std::span<Claim* const> claims, Bitrate budget);
  void plan(std::span<Claim* const> claims, Bitrate budget, Bitrate lowestStepBudget) const;

  std::vector<Bid> bids_;
  Bitrate lastEstimate_ = 0;
  Time collapsedAt_ = kLongAgo;
};

}  // namespace erizo
