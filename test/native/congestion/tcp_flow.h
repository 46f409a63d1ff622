#pragma once

#include <algorithm>
#include <cstdint>
#include <deque>

#include "congestion/bottleneck.h"

namespace erizo::sim {

// An endless download under Reno with selective acknowledgements: slow start, one more segment
// per round trip, and half the window after a round trip with loss.
class TcpFlow : public Flow {
 public:
  TcpFlow(Bottleneck& link, Duration oneWay) : link_(link), roundTrip_(2 * oneWay) {}

  void step(Time now) override {
    for (; !acks_.empty() && acks_.front().at <= now; acks_.pop_front()) onAck(acks_.front().id);
    // With the whole window lost, only a timeout is left.
    if (now - lastForwarded_ > 2s && acks_.empty() && link_.delay() < 1s) {
      acknowledged_ = next_;
      window_ = 2;
      lastForwarded_ = now;
    }
    while (next_ - acknowledged_ < static_cast<int64_t>(window_)) {
      link_.send({this, 1500, next_++}, now);
    }
  }

  void onForwarded(const Datagram& datagram, Time now) override {
    lastForwarded_ = now;
    acks_.push_back(datagram);
    acks_.back().at = now + roundTrip_;
  }

  void onDropped(const Datagram&, Time) override {}

 private:
  void onAck(int64_t id) {
    if (id > acknowledged_ && acknowledged_ >= recoveredAt_) {
      window_ = threshold_ = std::max(window_ / 2, 2.0);
      recoveredAt_ = next_;
    } else if (id >= recoveredAt_) {
      window_ += window_ < threshold_ ? 1 : 1 / window_;
    }
    acknowledged_ = std::max(acknowledged_, id + 1);
  }

  Bottleneck& link_;
  Duration roundTrip_;
  std::deque<Datagram> acks_;
  Time lastForwarded_ = kLongAgo;
  double window_ = 2;
  double threshold_ = 1e9;
  int64_t next_ = 0;
  int64_t acknowledged_ = 0;
  int64_t recoveredAt_ = 0;
};

}  // namespace erizo::sim
