#include "media/parameter_watch.h"

#include <functional>
#include <string_view>

#include "codecs/h264.h"

namespace erizo {

bool ParameterWatch::onQueued(const OutgoingPacket& packet, int copies) {
  const bool isFirst = packet.note().payload.entryPoint;
  if (!isFirst && !startsWithPictureParameters(packet.payload())) return false;
  const size_t digest = std::hash<std::string_view>{}(asText(packet.payload()));
  std::optional<Change>& change = changes_[isFirst ? 0 : 1];
  if (change && change->digest == digest) return false;
  // A picture parameter set is read in the light of the sequence's, so it is needed afresh too.
  if (isFirst) forget();
  change = Change{digest, packet.timestamp, packet.sequence, copies};
  return true;
}

bool ParameterWatch::onCopyInDoubt(const OutgoingPacket& packet) {
  Change* change = madeBy(packet);
  return change != nullptr && --change->copiesLeft == 0 && onMissing(packet);
}

bool ParameterWatch::onMissing(const OutgoingPacket& packet) {
  if (madeBy(packet) == nullptr) return false;
  forget();
  return true;
}

ParameterWatch::Change* ParameterWatch::madeBy(const OutgoingPacket& packet) {
  for (std::optional<Change>& change : changes_) {
    if (change && change->sequence == packet.sequence && change->timestamp == packet.timestamp) {
      return &*change;
    }
  }
  return nullptr;
}

}  // namespace erizo
