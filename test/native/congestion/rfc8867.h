#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "congestion/network.h"

namespace erizo::sim {

// A test case of RFC 8867, section 5. Times are in seconds.
struct Case {
  struct Capacity {
    int from;
    Bitrate rate;
  };
  struct Sender {
    int from;
    Duration oneWay = 50ms;
    bool tcp = false;
  };

  std::string name;
  int length;
  std::vector<Capacity> capacities;
  std::vector<Sender> senders;
  Duration queue = 300ms;

  bool hasTcp() const { return senders.front().tcp; }
};

enum class Source : uint8_t { kEncoder, kSimulcast };

// In steady state: all but the ten seconds after each change of capacity or flows.
struct Outcome {
  double utilisation = 0;
  double worstUtilisation = 1;  // Among the periods between changes.
  Duration delay95{};
  Duration worstDelay95{};
  // In the last period, among the media flows.
  Bitrate slowestMedia = kMaxEstimate;
  double fairness = 0;  // Jain's index.
  std::vector<Network::Second> seconds;
};

std::vector<Case> rfc8867Cases();
Outcome simulate(const Case& scenario, Source source, uint32_t seed);

}  // namespace erizo::sim
