// libFuzzer's entry points. ERIZO_FUZZ_TARGET names the target, and ERIZO_FUZZ_CORPUS a folder for
// its seeds.
#include <gtest/gtest.h>

#include <cstdlib>
#include <fstream>
#include <iostream>

#include "targets.h"

namespace {

const erizo::fuzz::Target* chosenTarget = nullptr;

// libFuzzer keeps an input only if the process dies of it.
class AbortOnFailure final : public testing::EmptyTestEventListener {
  void OnTestPartResult(const testing::TestPartResult& result) override {
    if (!result.failed()) return;
    std::cerr << result << '\n';
    std::abort();
  }
};

std::string environmentValue(const char* name) {
  const char* value = std::getenv(name);  // NOLINT(concurrency-mt-unsafe): there is one thread
  return value == nullptr ? "" : value;
}

void writeSeeds(const std::string& folder) {
  int number = 0;
  for (const erizo::Buffer& seed : chosenTarget->seeds()) {
    std::ofstream(folder + "/seed-" + std::to_string(++number)) << erizo::asText(seed);
  }
}

}  // namespace

// NOLINTBEGIN(readability-identifier-naming)
extern "C" int LLVMFuzzerInitialize(int* /*count*/, char*** /*arguments*/) {
  const std::string name = environmentValue("ERIZO_FUZZ_TARGET");
  for (const erizo::fuzz::Target* target : erizo::fuzz::kTargets) {
    if (target->name == name) chosenTarget = target;
  }
  if (chosenTarget == nullptr) {
    std::cerr << "ERIZO_FUZZ_TARGET names no target. Use `npm run fuzz`.\n";
    std::_Exit(2);
  }
  auto& listeners = testing::UnitTest::GetInstance()->listeners();
  delete listeners.Release(listeners.default_result_printer());
  listeners.Append(new AbortOnFailure);
  if (const std::string corpus = environmentValue("ERIZO_FUZZ_CORPUS"); !corpus.empty()) {
    writeSeeds(corpus);
  }
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  chosenTarget->run(erizo::fuzz::Input({data, size}));
  return 0;
}
// NOLINTEND(readability-identifier-naming)
