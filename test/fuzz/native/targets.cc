#include "targets.h"

#include <gtest/gtest.h>

namespace erizo::fuzz {

void check(bool holds, const char* invariant) {
  if (!holds) ADD_FAILURE() << "Not true: " << invariant;
}

}  // namespace erizo::fuzz
