#pragma once

#include "media/media_packet.h"
#include "media/one_to_many_processor.h"

namespace erizo {

// A packet on its way through a subscribed track's pipeline: one stage decides, the next rewrites.
struct Forwarding {
  const MediaNote& note;
  const SourceState& source;
  Time now;

  // The decision. A packet of another encoding is simply stopped; one that is left out of the
  // current encoding goes on, so that its number can be taken back.
  bool leftOut = false;
  bool leavesOutPicture = false;
  // It does not follow on from the last packet that was sent.
  bool restarts = false;

  OutgoingPacket out{};
};

}  // namespace erizo
