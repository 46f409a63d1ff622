// Prints the outcome of each RFC 8867 case as JSON, for scripts/simulate.js.
#include <iostream>
#include <utility>

#include "congestion/rfc8867.h"

namespace erizo::sim {
namespace {

template <typename Items, typename Print>
void printList(const Items& items, Print print) {
  const char* separator = "";
  std::cout << '[';
  for (const auto& item : items) {
    std::cout << std::exchange(separator, ",");
    print(item);
  }
  std::cout << ']';
}

void printOutcome(const Outcome& outcome) {
  std::cout << R"({"utilisation":)" << outcome.utilisation << R"(,"worstUtilisation":)"
            << outcome.worstUtilisation << R"(,"delay":)" << outcome.delay95 / 1ms
            << R"(,"worstDelay":)" << outcome.worstDelay95 / 1ms << R"(,"slowest":)"
            << outcome.slowestMedia << R"(,"fairness":)" << outcome.fairness << R"(,"seconds":)";
  printList(outcome.seconds, [](const Network::Second& second) {
    std::cout << R"({"capacity":)" << second.capacity << R"(,"delay":)"
              << percentile95(second.delays) / 1ms << R"(,"rates":)";
    printList(second.rates, [](Bitrate rate) { std::cout << rate; });
    std::cout << '}';
  });
  std::cout << '}';
}

void printCase(const Case& scenario) {
  std::cout << R"({"name":")" << scenario.name << R"(","hasTcp":)" << std::boolalpha
            << scenario.hasTcp() << R"(,"encoder":)";
  printOutcome(simulate(scenario, Source::kEncoder, 1));
  std::cout << R"(,"simulcast":)";
  printOutcome(simulate(scenario, Source::kSimulcast, 1));
  std::cout << '}';
}

}  // namespace
}  // namespace erizo::sim

int main() { erizo::sim::printList(erizo::sim::rfc8867Cases(), erizo::sim::printCase); }
