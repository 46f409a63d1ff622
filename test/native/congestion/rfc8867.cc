#include "congestion/rfc8867.h"

#include <algorithm>
#include <set>

namespace erizo::sim {
namespace {

constexpr int kSettlingSeconds = 10;

std::vector<Network::Second> runCase(const Case& scenario, Source source, uint32_t seed) {
  Network network({.capacity = 0, .queue = scenario.queue}, seed);
  for (int second = 0; second < scenario.length; ++second) {
    for (const auto& [from, rate] : scenario.capacities) {
      if (from == second) network.shape().capacity = rate;
    }
    for (const auto& [from, oneWay, tcp] : scenario.senders) {
      if (from != second) continue;
      MediaOptions options{.oneWay = oneWay, .audio = 20'000, .jitter = 15ms};
      if (source == Source::kSimulcast) options.priorities = {0};
      if (tcp) {
        network.addTcp(oneWay);
      } else {
        network.addMedia(options);
      }
    }
    network.run(1s);
  }
  return network.seconds();
}

struct Totals {
  double capacity = 0;
  double carried = 0;
  std::vector<Duration> delays;

  void add(const Network::Second& second) {
    capacity += static_cast<double>(second.capacity);
    for (const Bitrate rate : second.rates) carried += static_cast<double>(rate);
    delays.insert(delays.end(), second.delays.begin(), second.delays.end());
  }
};

void measureShares(const Case& scenario, int from, Outcome& outcome) {
  double sum = 0;
  double squares = 0;
  int count = 0;
  for (size_t flow = 0; flow < scenario.senders.size(); ++flow) {
    if (scenario.senders[flow].tcp) continue;
    Bitrate rate = 0;
    for (int at = from; at < scenario.length; ++at) rate += outcome.seconds[at].rates[flow];
    rate /= scenario.length - from;
    outcome.slowestMedia = std::min(outcome.slowestMedia, rate);
    sum += static_cast<double>(rate);
    squares += static_cast<double>(rate * rate);
    ++count;
  }
  outcome.fairness = sum * sum / (count * squares);
}

}  // namespace

std::vector<Case> rfc8867Cases() {
  const std::vector<Case::Capacity> varying{
      {0, 1'000'000}, {40, 2'500'000}, {60, 600'000}, {80, 1'000'000}};
  const std::vector<Case::Sender> besideTcp{{0, 50ms, true}, {5}};
  return {
      {"5.1 Varying capacity, 50 ms", 100, varying, {{0}}},
      {"5.1 Varying capacity, 100 ms", 100, varying, {{0, 100ms}}},
      {"5.2 Varying capacity, two flows",
       125,
       {{0, 4'000'000}, {25, 2'000'000}, {50, 3'500'000}, {75, 1'000'000}, {100, 2'000'000}},
       {{0}, {0}}},
      {"5.4 Three competing flows", 120, {{0, 3'500'000}}, {{0}, {20}, {40}}},
      {"5.5 Five round-trip times",
       300,
       {{0, 4'000'000}},
       {{0, 10ms}, {10, 25ms}, {20, 50ms}, {30, 100ms}, {40, 150ms}}},
      {"5.6 Beside TCP, 300 ms queue", 120, {{0, 2'000'000}}, besideTcp},
      {"5.6 Beside TCP, 1000 ms queue", 120, {{0, 2'000'000}}, besideTcp, 1000ms},
  };
}

Outcome simulate(const Case& scenario, Source source, uint32_t seed) {
  Outcome outcome{.seconds = runCase(scenario, source, seed)};
  std::set<int> changes{scenario.length};
  for (const auto& capacity : scenario.capacities) changes.insert(capacity.from);
  for (const auto& sender : scenario.senders) changes.insert(sender.from);

  Totals whole;
  int steadyFrom = kSettlingSeconds;
  for (const int change : changes) {
    if (steadyFrom < change) {
      Totals period;
      for (int at = steadyFrom; at < change; ++at) {
        period.add(outcome.seconds[at]);
        whole.add(outcome.seconds[at]);
      }
      outcome.worstUtilisation =
          std::min(outcome.worstUtilisation, period.carried / period.capacity);
      outcome.worstDelay95 = std::max(outcome.worstDelay95, percentile95(period.delays));
    }
    if (change < scenario.length) steadyFrom = change + kSettlingSeconds;
  }
  outcome.utilisation = whole.carried / whole.capacity;
  outcome.delay95 = percentile95(whole.delays);
  measureShares(scenario, steadyFrom, outcome);
  return outcome;
}

}  // namespace erizo::sim
