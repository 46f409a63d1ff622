#pragma once

#include <list>
#include <unordered_map>
#include <vector>

#include "media/track.h"
#include "runtime/message.h"

namespace erizo {

// Finds the published track and encoding that an incoming packet belongs to.
class RtpRouter {
 public:
  struct Route {
    ActorRef stream;
    // Its SSRCs are those bound now.
    TrackConfig track;
    bool byPayloadType = false;
  };
  struct Binding {
    Route* route;
    uint8_t encoding;
    bool isRtx;

    uint32_t& ssrc() const {
      EncodingConfig& config = route->track.encodings[encoding];
      return isRtx ? config.rtxSsrc : config.ssrc;
    }
  };

  void add(ActorRef stream, const std::vector<TrackConfig>& tracks);
  void remove(ObjectId stream);

  // An unknown SSRC is bound by the packet's MID and RID, which browsers stop sending after a
  // while, or else by its payload type. An encoding has one SSRC at a time, and one for RTX, so the
  // table cannot grow.
  const Binding* route(Bytes packet, const RtpHeader& header);
  const Binding* withSsrc(uint32_t ssrc) const;
  const std::list<Route>& routes() const { return routes_; }

 private:
  const Binding* bind(const Binding& binding, uint32_t ssrc);

  std::list<Route> routes_;
  std::unordered_map<uint32_t, Binding> bySsrc_;
};

}  // namespace erizo
