#include "media/header_rewriter.h"

#include <gtest/gtest.h>

#include "rtp/sequence.h"
#include "support/test_peer.h"

namespace erizo {
namespace {

// Long enough for the subscriber's own counters to wrap, as well as every source's.
TEST(HeaderRewriter, EveryCounterRunsOnOverRandomSwitchesAndWraps) {
  struct Source {
    MediaNote note;
    Unwrapper<16> sequences;
  };
  for (unsigned seed = 0; seed < 3; ++seed) {
    std::mt19937 random(seed);
    std::array<Source, 3> sources;
    for (uint8_t index = 0; index < 3; ++index) {
      MediaNote& note = sources[index].note;
      note.encoding = index;
      note.header = {
          {10U + index, static_cast<uint32_t>(random()), static_cast<uint16_t>(random())}};
      note.payload.counters = {static_cast<uint16_t>(random() & 0x7fff)};
    }
    HeaderRewriter rewriter(vp8Track(50));
    const SourceState state;
    std::optional<OutgoingPacket> last;
    size_t current = 0;
    size_t wraps = 0;
    Time now;
    for (int frame = 0; frame < 110'000; ++frame, now += 500ms) {
      for (auto& [note, sequences] : sources) {
        note.sequence = sequences.unwrap(++note.header.sequence);
        note.header.timestamp += 45'000;
        note.payload.counters.pictureId = (note.payload.counters.pictureId + 1) & 0x7fff;
      }
      const bool switches = !last || random() % 50 == 0;
      if (switches) current = random() % sources.size();
      const bool leftOut = !switches && random() % 3 == 0;
      Forwarding packet{sources[current].note, state, now, leftOut, leftOut, switches,
                        {.marker = true}};
      ASSERT_EQ(rewriter.process(packet), !leftOut);
      if (leftOut) continue;
      packet.out.queuedAt = now;
      if (last) {
        ASSERT_EQ(wrappedDistance<16>(last->sequence, packet.out.sequence), 1);
        ASSERT_EQ(wrappedDistance<15>(last->counters.pictureId, packet.out.counters.pictureId), 1);
        ASSERT_EQ(packet.out.timestamp - last->timestamp, toTicks(now - last->queuedAt, 90'000));
        wraps += static_cast<size_t>(packet.out.sequence == 0) +
                 static_cast<size_t>(packet.out.timestamp < last->timestamp);
      }
      last = packet.out;
    }
    EXPECT_GE(wraps, 2U);
  }
}

}  // namespace
}  // namespace erizo
