#pragma once

#include <array>
#include <string_view>

#include "input.h"

namespace erizo::fuzz {

struct Target {
  std::string_view name;
  // A broken invariant is a GoogleTest failure.
  void (*run)(Input input);
  std::vector<Buffer> (*seeds)();
};

extern const Target kPackets;
extern const Target kOrdering;
extern const Target kFeedback;
extern const Target kCall;
extern const Target kTransport;
extern const Target kRecording;

inline constexpr std::array kTargets{&kPackets, &kOrdering,  &kFeedback,
                                     &kCall,    &kTransport, &kRecording};

// Far cheaper to compile and to run than EXPECT_TRUE.
void check(bool holds, const char* invariant);

}  // namespace erizo::fuzz
