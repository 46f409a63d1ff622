#pragma once

#include <vector>

#include "media/track.h"

// What the tracks of a new stream must satisfy. Each throws std::invalid_argument with the cause.
namespace erizo {

// Well within what SRTP remembers, which leaves room for the SSRCs of the client's own reports.
inline constexpr size_t kMaxPublishedSsrcs = 384;

// Whether nothing else marks a published track's packets: an encoder need signal no SSRC or MID.
bool isKnownByPayloadType(const TrackConfig& track);

// RTX included.
std::vector<uint32_t> sortedSsrcs(const std::vector<TrackConfig>& tracks);

void checkPublishedTracks(const std::vector<TrackConfig>& tracks);
void checkFeedTracks(const std::vector<TrackConfig>& tracks,
                     const std::vector<TrackConfig>& stream);
void checkSubscribedTracks(const std::vector<TrackConfig>& tracks,
                           const std::vector<TrackConfig>& source);
// `others` is a stream of the same direction on the same connection.
void checkNoClash(std::vector<TrackConfig> tracks, const std::vector<TrackConfig>& others);
// `tracks` are all that one connection would publish.
void checkSsrcCount(const std::vector<TrackConfig>& tracks);

}  // namespace erizo
