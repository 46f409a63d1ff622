#pragma once

#include "media/media_stream.h"
#include "media/outgoing_audio.h"
#include "media/outgoing_video.h"

namespace erizo {

// A stream that a connection sends. It lives on that connection's Worker, where SRTP is.
class SentStream : public MediaStream {
 public:
  struct Ids {
    ObjectId stream;
    ObjectId connection;
    ObjectId branch;
  };

  // `video` is one of its own tracks.
  virtual void onKeyframeRequest(OutgoingVideo& video) = 0;
  virtual void onRemb(uint64_t /*bitsPerSecond*/) {}
};

}  // namespace erizo
