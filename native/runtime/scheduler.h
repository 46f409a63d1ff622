#pragma once

#include <functional>
#include <limits>
#include <vector>

#include "runtime/clock.h"
#include "runtime/pinned.h"

namespace erizo {

class Scheduler;

// A callback at a time. Starting it allocates nothing, and destroying it cancels it.
class Timer : Pinned {
 public:
  Timer(Scheduler& scheduler, std::function<void()> callback)
      : scheduler_(scheduler), callback_(std::move(callback)) {}
  ~Timer() { stop(); }

  void startAt(Time deadline);
  void stop();
  bool running() const { return position_ != kStopped; }

 private:
  friend class Scheduler;
  static constexpr size_t kStopped = std::numeric_limits<size_t>::max();

  Scheduler& scheduler_;
  std::function<void()> callback_;
  size_t position_ = kStopped;
};

// A callback that runs once when the Worker has read its input, however often it was requested.
// This is what turns single packets into batches.
class Deferred : Pinned {
 public:
  Deferred(Scheduler& scheduler, std::function<void()> callback)
      : scheduler_(scheduler), callback_(std::move(callback)) {}
  ~Deferred();

  void request() {
    if (link_ == nullptr) enqueue();
  }
  // If it is requested, it runs now instead.
  void runEarly();

 private:
  friend class Scheduler;
  void enqueue();

  Scheduler& scheduler_;
  std::function<void()> callback_;
  Deferred* next_ = nullptr;
  // What points to it in the queue; null unless it is requested.
  Deferred** link_ = nullptr;
};

// The timers and deferred calls of one Worker.
class Scheduler : Pinned {
 public:
  Scheduler() { heap_.reserve(kInitialTimers); }

  Time nextDeadline() const { return heap_.empty() ? kNever : heap_.front().deadline; }
  bool hasDeferred() const { return firstDeferred_ != nullptr; }

  // Each runs one callback, and returns false if there was none to run.
  bool runDueTimer(Time now);
  bool runDeferred();

 private:
  friend class Timer;
  friend class Deferred;
  static constexpr size_t kInitialTimers = 1024;

  struct Entry {
    Time deadline;
    Timer* timer;
  };

  void remove(Timer& timer);
  void settle(size_t position, Entry entry);
  void remove(Deferred& deferred);

  // A binary heap in which each timer knows its position; std::priority_queue cannot cancel.
  std::vector<Entry> heap_;
  Deferred* firstDeferred_ = nullptr;
  Deferred** deferredEnd_ = &firstDeferred_;
};

}  // namespace erizo
