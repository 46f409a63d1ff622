#pragma once

#include <algorithm>

#include "runtime/clock.h"

namespace erizo {

// Judges how busy a Worker is, and how much video it must give up to keep up with the rest.
class LoadMeter {
 public:
  static constexpr Duration kWindow = 250ms;
  // A turn this long, or input that has waited this long, means that the Worker is behind.
  static constexpr Duration kBehind = 100ms;

  // What becomes of one subscribed video.
  enum class Shedding : uint8_t { kNone, kLowestLayer, kPaused };

  void onInput(Duration waited) { shortestWait_ = std::min(shortestWait_, waited); }
  // `threadTime` gives the CPU time that the thread has used. It is called once a window.
  template <class ThreadTime>
  void onTurn(Time start, Time end, ThreadTime threadTime) {
    busy_ += end - start;
    hadLongTurn_ = hadLongTurn_ || end - start > kBehind;
    if (end - windowStart_ >= kWindow) closeWindow(end, threadTime());
  }

  // From 0 to 1, over about the last second.
  double load() const { return load_; }
  // It should be given no more work. This comes before any shedding, and outlasts it.
  bool saturated() const { return saturated_; }
  // The same videos always yield first, so that few change at a time and few need a keyframe.
  Shedding sheddingOf(uint64_t streamId) const;

 private:
  void closeWindow(Time now, Duration threadTime);
  void adjustPressure(double load, Duration length, Time now);

  Time windowStart_ = kLongAgo;
  Duration threadTimeAtStart_{};
  Duration busy_{};
  Duration shortestWait_ = Duration::max();
  bool hadLongTurn_ = false;

  double load_ = 0;
  Time lastBelowSaturation_ = kLongAgo;
  Time lastOnTime_ = kLongAgo;
  bool saturated_ = false;
  // Up to 1, the share of videos at their lowest layer. Beyond that, the share that is paused.
  double pressure_ = 0;
};

}  // namespace erizo
