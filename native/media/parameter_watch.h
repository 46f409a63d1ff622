#pragma once

#include <array>
#include <optional>

#include "media/media_packet.h"

namespace erizo {

// Follows whether a subscriber's H.264 decoder got the parameter sets that changed last. They have
// packets of their own, and a browser that lacks one does not wait for it: it decodes the keyframe
// with the sets that it has, those of another size, and shows rubbish without ever complaining.
class ParameterWatch {
 public:
  // Returns whether the packet holds sets that the decoder does not have. It leaves `copies` times.
  bool onQueued(const OutgoingPacket& packet, int copies);
  // Each returns whether the decoder may now have the wrong sets, which takes a keyframe to mend.
  bool onCopyInDoubt(const OutgoingPacket& packet);
  bool onMissing(const OutgoingPacket& packet);
  // The next sets count as new, whatever they are.
  void forget() { changes_ = {}; }

 private:
  struct Change {
    size_t digest;
    uint32_t timestamp;
    uint16_t sequence;
    int copiesLeft;
  };

  Change* madeBy(const OutgoingPacket& packet);

  // Of the packet that starts a keyframe, and of a later one with the picture parameter set.
  std::array<std::optional<Change>, 2> changes_;
};

}  // namespace erizo
