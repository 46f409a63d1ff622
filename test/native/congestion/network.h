#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "congestion/bottleneck.h"
#include "congestion/media_flow.h"
#include "congestion/tcp_flow.h"

namespace erizo::sim {

// Flows through one bottleneck, on a virtual clock.
class Network {
 public:
  struct Second {
    Bitrate capacity = 0;
    std::vector<Bitrate> rates;    // By flow, without padding.
    std::vector<Duration> delays;  // Of each packet in the bottleneck.
  };

  Network(Bottleneck::Shape shape, uint32_t seed) : dice_(seed), link_(shape, dice_) {}

  Bottleneck::Shape& shape() { return link_.shape; }
  const std::vector<Second>& seconds() const { return seconds_; }
  Duration elapsed() const { return now_ - kEpoch; }

  MediaFlow& addMedia(MediaOptions options) {
    return add(std::make_unique<MediaFlow>(link_, dice_, std::move(options), now_));
  }
  void addTcp(Duration oneWay) { add(std::make_unique<TcpFlow>(link_, oneWay)); }

  // Returns how long it took, which is `limit` if the condition never held.
  template <typename Condition>
  Duration runUntil(Duration limit, Condition condition) {
    const Time start = now_;
    while (now_ - start < limit && !condition()) step();
    return now_ - start;
  }

  void run(Duration span) {
    for (const Time end = now_ + span; now_ < end;) step();
  }

 private:
  // The low 32 bits of the clock wrap early in every run.
  static constexpr Time kEpoch{4290s};

  template <typename Kind>
  Kind& add(std::unique_ptr<Kind> flow) {
    Kind& added = *flow;
    flows_.push_back(std::move(flow));
    return added;
  }

  void step() {
    if (elapsed() % 1s == 0s) seconds_.push_back({link_.shape.capacity});
    Second& second = seconds_.back();
    second.rates.resize(flows_.size());
    for (const auto& flow : flows_) flow->step(now_);
    link_.step(now_, [&](const Datagram& datagram) {
      second.delays.push_back(now_ - datagram.at);
      size_t index = 0;
      while (flows_[index].get() != datagram.flow) ++index;
      if (!datagram.padding) second.rates[index] += datagram.bytes * 8;
    });
    now_ += kStep;
  }

  Dice dice_;
  Bottleneck link_;
  Time now_ = kEpoch;
  std::vector<std::unique_ptr<Flow>> flows_;
  std::vector<Second> seconds_;
};

inline Duration percentile95(std::vector<Duration> delays) {
  if (delays.empty()) return 0s;
  const auto nth = delays.begin() + static_cast<ptrdiff_t>(delays.size() * 95 / 100);
  std::nth_element(delays.begin(), nth, delays.end());
  return *nth;
}

}  // namespace erizo::sim
