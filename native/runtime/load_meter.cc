#include "runtime/load_meter.h"

#include <cmath>

namespace erizo {
namespace {

// Waiting for a core counts as load, since Workers may share cores, but only in proportion to the
// thread's own work: one that has little to do gains nothing by refusing or shedding.
constexpr double kMostLoadPerCpuShare = 3;

constexpr double kSaturatedFrom = 0.85;
constexpr double kRelievedBelow = 0.75;
// A rush of joins or of keyframes is over sooner than these.
constexpr Duration kSaturatedAfter = 5s;
constexpr Duration kShedAfter = 2s;

constexpr double kFullPressure = 2;
// Video goes quickly and comes back slowly. Both are per second.
constexpr double kPressureRise = 1;
constexpr double kPressureFall = 0.1;
// What the load lacks of kRelievedBelow speeds the return up by this factor.
constexpr double kFallPerSpareLoad = 0.5;

double inSeconds(Duration duration) { return std::chrono::duration<double>(duration).count(); }

}  // namespace

void LoadMeter::closeWindow(Time now, Duration threadTime) {
  const Duration length = now - windowStart_;
  const double work =
      std::min(inSeconds(busy_), kMostLoadPerCpuShare * inSeconds(threadTime - threadTimeAtStart_));
  const double load = std::clamp(work / inSeconds(length), 0.0, 1.0);
  load_ += (load - load_) * std::min(2 * inSeconds(length), 1.0);

  adjustPressure(load, length, now);
  if (load_ < kSaturatedFrom) lastBelowSaturation_ = now;
  saturated_ = pressure_ > 0 || (saturated_ ? load_ >= kRelievedBelow
                                            : now - lastBelowSaturation_ >= kSaturatedAfter);

  windowStart_ = now;
  threadTimeAtStart_ = threadTime;
  busy_ = 0us;
  shortestWait_ = Duration::max();
  hadLongTurn_ = false;
}

// A Worker that never rests may still keep up, because its batches grow.
void LoadMeter::adjustPressure(double load, Duration length, Time now) {
  const bool inputWaits = shortestWait_ > kBehind && shortestWait_ != Duration::max();
  if (load < kSaturatedFrom || !(hadLongTurn_ || inputWaits)) lastOnTime_ = now;

  if (now - lastOnTime_ >= kShedAfter || (pressure_ > 0 && lastOnTime_ != now)) {
    // By the window and not by its length: the effect of a step shows only in the next.
    pressure_ += kPressureRise * inSeconds(kWindow);
  } else if (load_ < kRelievedBelow) {
    pressure_ -= (kPressureFall + kFallPerSpareLoad * (kRelievedBelow - load_)) * inSeconds(length);
  }
  pressure_ = std::clamp(pressure_, 0.0, kFullPressure);
}

LoadMeter::Shedding LoadMeter::sheddingOf(uint64_t streamId) const {
  // Multiples of the golden ratio spread any run of ids evenly over [0, 1).
  const double rank = std::ldexp(static_cast<double>(streamId * 0x9e3779b97f4a7c15 >> 32), -32);
  if (pressure_ > 1 + rank) return Shedding::kPaused;
  return pressure_ > rank ? Shedding::kLowestLayer : Shedding::kNone;
}

}  // namespace erizo
