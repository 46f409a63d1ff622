#include "connection/rtp_router.h"

namespace erizo {

void RtpRouter::add(ActorRef stream, const std::vector<TrackConfig>& tracks) {
  for (const TrackConfig& track : tracks) {
    Route& route = routes_.emplace_back(Route{stream, track});
    route.track.ssrc = 0;
    if (track.ssrc != 0) bind(route, track.ssrc);
  }
}

void RtpRouter::remove(ObjectId stream) {
  routes_.remove_if([&](const Route& route) {
    if (route.stream.id != stream) return false;
    bySsrc_.erase(route.track.ssrc);
    return true;
  });
}

const RtpRouter::Route* RtpRouter::route(Bytes packet, const RtpHeader& header) {
  if (const Route* known = withSsrc(header.ssrc)) {
    return known->track.payloadType == header.payloadType ? known : nullptr;
  }
  // Chrome probes the link on SSRC 0.
  if (header.ssrc == 0) return nullptr;
  for (Route& route : routes_) {
    if (route.track.payloadType != header.payloadType || route.track.mid.empty()) continue;
    const ExtensionValues extensions(packet, header, route.track.extensions);
    if (asText(extensions.get(Extension::kMid, packet)) != route.track.mid) continue;
    bind(route, header.ssrc);
    return &route;
  }
  return nullptr;
}

const RtpRouter::Route* RtpRouter::withSsrc(uint32_t ssrc) const {
  const auto found = bySsrc_.find(ssrc);
  return found == bySsrc_.end() ? nullptr : found->second;
}

void RtpRouter::bind(Route& route, uint32_t ssrc) {
  bySsrc_.erase(route.track.ssrc);
  Route*& owner = bySsrc_[ssrc];
  if (owner != nullptr) owner->track.ssrc = 0;
  owner = &route;
  route.track.ssrc = ssrc;
}

}  // namespace erizo
