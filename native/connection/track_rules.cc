#include "connection/track_rules.h"

#include <algorithm>
#include <stdexcept>

#include "connection/rtcp_sender.h"

namespace erizo {
namespace {

constexpr size_t kMaxCnameSize = 255;

void require(bool condition, const char* problem) {
  if (!condition) throw std::invalid_argument(problem);
}

void checkPair(const TrackConfig& a, const TrackConfig& b) {
  if (a.ssrc != 0 && a.ssrc == b.ssrc) {
    throw std::invalid_argument("SSRC " + std::to_string(a.ssrc) + " is already in use");
  }
  require(a.mid.empty() || a.mid != b.mid, "The mid is already in use");
}

void checkAnyTracks(const std::vector<TrackConfig>& tracks) {
  require(tracks.size() == 1 || (tracks.size() == 2 && tracks[0].kind() != tracks[1].kind()),
          "A stream has an audio track, a video track, or one of each");
  if (tracks.size() == 2) checkPair(tracks[0], tracks[1]);
  for (const TrackConfig& track : tracks) {
    require(track.clockRate > 0, "A track needs a clock rate");
    require(track.payloadType < 64 || (track.payloadType >= 96 && track.payloadType < 128),
            "A payload type is 0 to 63 or 96 to 127; the others would be taken for RTCP");
    require(track.mid.size() <= kExtensionKinds[static_cast<size_t>(Extension::kMid)].maxSize,
            "A mid has at most 16 bytes");
  }
}

}  // namespace

void checkPublishedTracks(const std::vector<TrackConfig>& tracks) {
  checkAnyTracks(tracks);
  for (const TrackConfig& track : tracks) {
    require(track.ssrc != 0 || (!track.mid.empty() && track.extensions.idOf(Extension::kMid) != 0),
            "A published track needs an SSRC, or a mid and the MID header extension");
  }
}

void checkSubscribedTracks(const std::vector<TrackConfig>& tracks,
                           const std::vector<TrackConfig>& source) {
  checkAnyTracks(tracks);
  for (const TrackConfig& track : tracks) {
    require(track.ssrc > kFeedbackSsrc, "A subscribed track needs an SSRC above 1");
    require(track.cname.size() <= kMaxCnameSize, "A CNAME has at most 255 bytes");
    require(std::ranges::find(source, track.codec, &TrackConfig::codec) != source.end(),
            "The source stream has no track with that codec");
  }
}

void checkNoClash(const std::vector<TrackConfig>& tracks, const std::vector<TrackConfig>& others) {
  for (const TrackConfig& track : tracks) {
    for (const TrackConfig& other : others) checkPair(track, other);
  }
}

}  // namespace erizo
