#include "connection/track_rules.h"

#include <algorithm>
#include <array>
#include <stdexcept>

#include "connection/rtcp_sender.h"

namespace erizo {
namespace {

constexpr size_t kMaxCnameSize = 255;

void require(bool condition, const char* problem) {
  if (!condition) throw std::invalid_argument(problem);
}

bool sendsMid(const TrackConfig& track) {
  return !track.mid.empty() && track.extensions.idOf(Extension::kMid) != 0;
}

bool sharePayloadType(const TrackConfig& one, const TrackConfig& other) {
  const auto typesOf = [](const TrackConfig& track) {
    return std::array{std::optional(track.payloadType), track.rtxPayloadType, track.redPayloadType};
  };
  return std::ranges::any_of(typesOf(one), [&](const auto& type) {
    return type && std::ranges::count(typesOf(other), type) > 0;
  });
}

void checkDistinct(const std::vector<TrackConfig>& tracks) {
  const std::vector<uint32_t> ssrcs = sortedSsrcs(tracks);
  if (const auto twice = std::ranges::adjacent_find(ssrcs); twice != ssrcs.end()) {
    throw std::invalid_argument("SSRC " + std::to_string(*twice) + " is already in use");
  }
  for (auto track = tracks.begin(); track != tracks.end(); ++track) {
    require(track->mid.empty() ||
                std::ranges::find(tracks.begin(), track, track->mid, &TrackConfig::mid) == track,
            "The mid is already in use");
    const auto sharesType = [&](const TrackConfig& any) { return sharePayloadType(*track, any); };
    require(!isKnownByPayloadType(*track) || std::ranges::count_if(tracks, sharesType) == 1,
            "A track needs an SSRC, a mid with the MID extension, or a payload type of its own");
  }
}

void checkPayloadTypes(const TrackConfig& track) {
  for (const auto type : {{track.payloadType}, track.rtxPayloadType, track.redPayloadType}) {
    require(!type || *type < 64 || (*type >= 96 && *type < 128),
            "A payload type is 0 to 63 or 96 to 127; the others would be taken for RTCP");
  }
  require(track.rtxPayloadType != track.payloadType && track.redPayloadType != track.payloadType,
          "RTX and RED need payload types of their own");
  require(track.kind() == MediaKind::kVideo ? !track.redPayloadType : !track.rtxPayloadType,
          "RTX is for video and RED for audio");
}

void checkAnyTracks(const std::vector<TrackConfig>& tracks) {
  require(tracks.size() == 1 || (tracks.size() == 2 && tracks[0].kind() != tracks[1].kind()),
          "A stream has an audio track, a video track, or one of each");
  checkDistinct(tracks);
  for (const TrackConfig& track : tracks) {
    require(track.clockRate > 0, "A track needs a clock rate");
    require(!track.encodings.empty(), "A track needs an encoding");
    checkPayloadTypes(track);
    require(track.mid.size() <= kindOfExtension(Extension::kMid).maxSize,
            "A mid has at most 16 bytes");
  }
}

}  // namespace

bool isKnownByPayloadType(const TrackConfig& track) {
  return track.encodings.size() == 1 && track.encodings[0].ssrc == 0 && !sendsMid(track);
}

std::vector<uint32_t> sortedSsrcs(const std::vector<TrackConfig>& tracks) {
  std::vector<uint32_t> ssrcs;
  for (const TrackConfig& track : tracks) {
    for (const EncodingConfig& encoding : track.encodings) {
      ssrcs.insert(ssrcs.end(), {encoding.ssrc, encoding.rtxSsrc});
    }
  }
  std::erase(ssrcs, 0);
  std::ranges::sort(ssrcs);
  return ssrcs;
}

void checkPublishedTracks(const std::vector<TrackConfig>& tracks) {
  checkAnyTracks(tracks);
  for (const TrackConfig& track : tracks) {
    const bool simulcast = track.encodings.size() > 1;
    require(track.encodings.size() <= kLayerCount, "A track has at most 3 encodings");
    require(!simulcast || track.codec == Codec::kVp8 || track.codec == Codec::kH264,
            "Simulcast is for VP8 and H.264");
    const bool sendsRid = track.extensions.idOf(Extension::kRid) != 0;
    for (const EncodingConfig& encoding : track.encodings) {
      require(!simulcast || encoding.ssrc != 0 ||
                  (sendsMid(track) && sendsRid && !encoding.rid.empty()),
              "A simulcast encoding needs an SSRC, or a mid and rid with their header extensions");
    }
  }
}

void checkFeedTracks(const std::vector<TrackConfig>& tracks,
                     const std::vector<TrackConfig>& stream) {
  checkPublishedTracks(tracks);
  const auto isAlike = [](const TrackConfig& one, const TrackConfig& other) {
    return one.codec == other.codec && one.payloadType == other.payloadType &&
           one.encodings.size() == other.encodings.size();
  };
  require(std::ranges::equal(tracks, stream, isAlike),
          "A feed's tracks differ from its stream's only in their SSRCs");
}

void checkSubscribedTracks(const std::vector<TrackConfig>& tracks,
                           const std::vector<TrackConfig>& source) {
  checkAnyTracks(tracks);
  for (const TrackConfig& track : tracks) {
    const EncodingConfig& encoding = track.encodings[0];
    require(track.encodings.size() == 1, "A subscribed track has one encoding");
    require(encoding.ssrc > kFeedbackSsrc, "A subscribed track needs an SSRC above 1");
    require(!track.rtxPayloadType || encoding.rtxSsrc > kFeedbackSsrc, "RTX needs an SSRC above 1");
    require(track.cname.size() <= kMaxCnameSize, "A CNAME has at most 255 bytes");
    require(std::ranges::find(source, track.codec, &TrackConfig::codec) != source.end(),
            "The source stream has no track with that codec");
  }
}

void checkNoClash(std::vector<TrackConfig> tracks, const std::vector<TrackConfig>& others) {
  tracks.insert(tracks.end(), others.begin(), others.end());
  checkDistinct(tracks);
}

// An SSRC that is learnt from packets takes the place of its encoding's last, so it is counted
// here.
void checkSsrcCount(const std::vector<TrackConfig>& tracks) {
  size_t count = 0;
  for (const TrackConfig& track : tracks) {
    count += track.encodings.size() * (track.rtxPayloadType ? 2 : 1);
  }
  if (count > kMaxPublishedSsrcs) {
    throw std::invalid_argument("A connection publishes at most " +
                                std::to_string(kMaxPublishedSsrcs) + " SSRCs");
  }
}

}  // namespace erizo
