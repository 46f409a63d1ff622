#include "connection/relay_tracks.h"

#include <random>
#include <stdexcept>

namespace erizo {
namespace {

constexpr uint8_t kRelayPayloadType = 96;
constexpr uint8_t kRelayRepairType = 97;

// There is no transport-cc: a link is not paced and has no estimate.
constexpr std::array kRelayedExtensions{Extension::kAudioLevel, Extension::kVideoOrientation,
                                        Extension::kDependencies};

TrackConfig relayTrack(const TrackConfig& source, uint32_t firstSsrc) {
  TrackConfig track{.codec = source.codec,
                    .clockRate = source.clockRate,
                    .payloadType = kRelayPayloadType,
                    .cname = "relay",
                    .relayed = true};
  for (uint8_t id = 1; const Extension extension : kRelayedExtensions) {
    track.extensions.add(kindOfExtension(extension).uri, id++);
  }
  if (track.kind() == MediaKind::kAudio) {
    track.redPayloadType = kRelayRepairType;
    track.encodings = {{firstSsrc}};
    return track;
  }
  track.rtxPayloadType = kRelayRepairType;
  track.nack = true;
  for (uint32_t ssrc = firstSsrc + 2; track.encodings.size() < source.encodings.size(); ssrc += 2) {
    track.encodings.push_back({ssrc, ssrc + 1});
  }
  return track;
}

}  // namespace

std::vector<TrackConfig> relayTracks(const std::vector<TrackConfig>& source, uint32_t firstSsrc) {
  if (firstSsrc == 0 || firstSsrc % kSsrcsPerRelay != 0) {
    throw std::invalid_argument("SSRC " + std::to_string(firstSsrc) + " is not that of a relay");
  }
  std::vector<TrackConfig> tracks;
  tracks.reserve(source.size());
  for (const TrackConfig& track : source) tracks.push_back(relayTrack(track, firstSsrc));
  return tracks;
}

// The upper half is left for counting on, which is enough for 268 million relays.
uint32_t firstRelaySsrc() {
  std::random_device random;
  return kSsrcsPerRelay *
         std::uniform_int_distribution<uint32_t>(1, INT32_MAX / kSsrcsPerRelay)(random);
}

}  // namespace erizo
