#pragma once

#include <cstdint>

namespace erizo {

enum class Urgency : uint8_t { kAudio, kRetransmission, kVideo };

struct QueuedPacket {
  void* owner;
  uint16_t handle;
  uint16_t bytes;
  Urgency urgency;
  bool tracked;  // It carries a transport sequence number.
};

}  // namespace erizo
