#pragma once

#include <cstdint>
#include <deque>
#include <random>

#include "congestion/bitrate.h"
#include "runtime/clock.h"

namespace erizo::sim {

inline constexpr Duration kStep = 1ms;

// The standard distributions differ between libraries, and the figures should not.
class Dice {
 public:
  explicit Dice(uint32_t seed) : engine_(seed) {}

  double between(double low, double high) { return low + (high - low) * engine_() / 0x1p32; }
  int below(int count) { return static_cast<int>(between(0, count)); }
  bool chance(double probability) { return between(0, 1) < probability; }

 private:
  std::mt19937 engine_;
};

class Flow;

struct Datagram {
  Flow* flow;
  int bytes;
  int64_t id;  // The flow's own.
  int sequence = -1;
  bool padding = false;
  Time at{};
};

class Flow {
 public:
  virtual ~Flow() = default;
  virtual void step(Time now) = 0;
  virtual void onForwarded(const Datagram& datagram, Time now) = 0;
  virtual void onDropped(const Datagram& datagram, Time now) = 0;
};

// A tail-drop queue before a link. With a bucket it is Linux's tbf, and with a bucket but no
// queue, a policer.
class Bottleneck {
 public:
  struct Shape {
    Bitrate capacity;
    Duration queue = 300ms;
    int bucket = 0;
    double loss = 0;
  } shape;

  Bottleneck(Shape initial, Dice& dice) : shape(initial), dice_(dice) {}

  void send(Datagram datagram, Time now) {
    const double room =
        shape.queue > 0s ? bytesIn(shape.queue, shape.capacity) + shape.bucket : tokens_;
    if (dice_.chance(shape.loss) || queuedBytes_ + datagram.bytes > room) {
      datagram.flow->onDropped(datagram, now);
      return;
    }
    datagram.at = now;
    queuedBytes_ += datagram.bytes;
    queue_.push_back(datagram);
  }

  template <typename Observe>
  void step(Time now, Observe observe) {
    tokens_ += static_cast<double>(shape.capacity) / 8 * inSeconds(kStep);
    for (; !queue_.empty() && queue_.front().bytes <= tokens_; queue_.pop_front()) {
      const Datagram& datagram = queue_.front();
      tokens_ -= datagram.bytes;
      queuedBytes_ -= datagram.bytes;
      observe(datagram);
      datagram.flow->onForwarded(datagram, now);
    }
    if (queue_.empty() && tokens_ > shape.bucket) tokens_ = shape.bucket;
  }

  Duration delay() const { return timeFor(queuedBytes_, shape.capacity); }

 private:
  Dice& dice_;
  std::deque<Datagram> queue_;
  int queuedBytes_ = 0;
  double tokens_ = 0;
};

}  // namespace erizo::sim
