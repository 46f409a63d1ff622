#pragma once

#include <list>
#include <unordered_map>
#include <vector>

#include "media/track.h"
#include "runtime/message.h"

namespace erizo {

// Finds the published track that an incoming packet belongs to.
class RtpRouter {
 public:
  struct Route {
    ActorRef stream;
    TrackConfig track;
  };

  void add(ActorRef stream, const std::vector<TrackConfig>& tracks);
  void remove(ObjectId stream);

  // An unknown SSRC is bound by the packet's MID, which browsers stop sending after a while. A
  // track has one SSRC at a time, so the table cannot grow.
  const Route* route(Bytes packet, const RtpHeader& header);
  const Route* withSsrc(uint32_t ssrc) const;

 private:
  void bind(Route& route, uint32_t ssrc);

  std::list<Route> routes_;
  std::unordered_map<uint32_t, Route*> bySsrc_;
};

}  // namespace erizo
