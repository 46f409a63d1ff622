#pragma once

#include <vector>

#include "media/track.h"

// What the two ends of a link agree on without negotiating.
namespace erizo {

// One relay's SSRCs: the audio's, and one with its RTX for each encoding.
inline constexpr uint32_t kSsrcsPerRelay = 8;

// How a stream with these tracks crosses a link. Throws std::invalid_argument for a bad SSRC.
std::vector<TrackConfig> relayTracks(const std::vector<TrackConfig>& source, uint32_t firstSsrc);

// Where an engine starts to number its relays. At random, because a subscriber that moves from one
// engine's relay to another's must see the SSRC change.
uint32_t firstRelaySsrc();

}  // namespace erizo
