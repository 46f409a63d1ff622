#include "connection/rtp_router.h"

#include <algorithm>

#include "connection/track_rules.h"

namespace erizo {
namespace {

bool carries(const TrackConfig& track, uint8_t payloadType, bool isRtx) {
  if (isRtx) return track.rtxPayloadType == payloadType;
  return track.payloadType == payloadType || track.redPayloadType == payloadType;
}

}  // namespace

void RtpRouter::add(ActorRef stream, const std::vector<TrackConfig>& tracks) {
  for (const TrackConfig& track : tracks) {
    Route& route = routes_.emplace_back(Route{stream, track, isKnownByPayloadType(track)});
    for (size_t index = 0; index < track.encodings.size(); ++index) {
      for (const bool isRtx : {false, true}) {
        const Binding binding{&route, static_cast<uint8_t>(index), isRtx};
        if (const uint32_t ssrc = std::exchange(binding.ssrc(), 0); ssrc != 0) bind(binding, ssrc);
      }
    }
  }
}

void RtpRouter::remove(ObjectId stream) {
  std::erase_if(bySsrc_,
                [&](const auto& entry) { return entry.second.route->stream.id == stream; });
  routes_.remove_if([&](const Route& route) { return route.stream.id == stream; });
}

const RtpRouter::Binding* RtpRouter::route(Bytes packet, const RtpHeader& header) {
  if (const Binding* known = withSsrc(header.ssrc)) {
    return carries(known->route->track, header.payloadType, known->isRtx) ? known : nullptr;
  }
  // Chrome probes the link on SSRC 0.
  if (header.ssrc == 0) return nullptr;
  for (Route& route : routes_) {
    const TrackConfig& track = route.track;
    const bool isRtx = track.rtxPayloadType == header.payloadType;
    if (!carries(track, header.payloadType, isRtx)) continue;
    if (route.byPayloadType) return bind({&route, 0, isRtx}, header.ssrc);
    if (track.mid.empty()) continue;
    const ExtensionValues extensions(packet, header, track.extensions);
    if (asText(extensions.get(Extension::kMid, packet)) != track.mid) continue;

    const auto rid =
        asText(extensions.get(isRtx ? Extension::kRepairedRid : Extension::kRid, packet));
    const auto encoding = track.encodings.size() == 1
                              ? track.encodings.begin()
                              : std::ranges::find(track.encodings, rid, &EncodingConfig::rid);
    if (encoding == track.encodings.end() || (rid.empty() && track.encodings.size() > 1)) break;
    return bind({&route, static_cast<uint8_t>(encoding - track.encodings.begin()), isRtx},
                header.ssrc);
  }
  return nullptr;
}

const RtpRouter::Binding* RtpRouter::withSsrc(uint32_t ssrc) const {
  const auto found = bySsrc_.find(ssrc);
  return found == bySsrc_.end() ? nullptr : &found->second;
}

const RtpRouter::Binding* RtpRouter::bind(const Binding& binding, uint32_t ssrc) {
  bySsrc_.erase(binding.ssrc());
  if (const Binding* former = withSsrc(ssrc)) former->ssrc() = 0;
  binding.ssrc() = ssrc;
  return &bySsrc_.insert_or_assign(ssrc, binding).first->second;
}

}  // namespace erizo
