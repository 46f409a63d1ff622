#pragma once

#include <stun/usages/ice.h>

#include "runtime/bytes.h"
#include "transport/ice_transport.h"

// The controlling side's part of an ICE check, for a client and for the dialling end of a link.
namespace erizo {

inline constexpr uint64_t kControllingTieBreaker = 42;

struct CheckOptions {
  bool useCandidate = true;
  uint32_t priority = 1000;
  uint32_t nomination = 0;
  bool controlling = true;
};

void initializeChecker(StunAgent& agent);

// Returns the size. The agent keeps a pointer to `remote`'s password, to verify the answer.
size_t writeIceCheck(StunAgent& agent, const IceCredentials& local, const IceCredentials& remote,
                     const CheckOptions& options, MutableBytes out);

}  // namespace erizo
