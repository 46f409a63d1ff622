#pragma once

#include "addon/argument.h"
#include "connection/engine.h"
#include "media/controls.h"
#include "media/track.h"
#include "transport/dtls_transport.h"
#include "transport/ice_back_end.h"

// Reads the option types of lib/erizojs/engine.ts.
namespace erizo {

struct EngineOptions {
  size_t workers = 1;
  uint16_t port = 0;
  bool gso = true;
  bool iceLite = true;
  bool links = false;
};

EngineOptions toEngineOptions(const Argument& options);
DtlsParameters toDtlsParameters(const Argument& options);
IceCredentials toIceCredentials(const Argument& credentials);
IceParameters toIceParameters(const Argument& options);
LinkParameters toLinkParameters(const Argument& options);
IceCandidate toCandidate(const Argument& candidate);
std::vector<TrackConfig> toTracks(const Argument& tracks);
PublicationControls toPublicationControls(const Argument& controls);
SubscriptionControls toSubscriptionControls(const Argument& controls);
ObjectId toId(const Argument& id);

}  // namespace erizo
