#pragma once

#include "codecs/dependency_descriptor.h"
#include "support/packets.h"

namespace erizo {

// Two spatial and two temporal layers. The decode targets are S0T0, S0T1, S1T0 and S1T1, the
// templates follow in the same order after a keyframe's own in each spatial layer, and there is a
// chain for each spatial layer.
inline Buffer descriptorOf(bool keyframe, Layer layer, uint16_t number) {
  Buffer bytes(64);
  BitWriter bits(bytes);
  bits.write(3, 2);
  bits.write((60 + 3 * layer.spatial + (keyframe ? 0 : 1 + layer.temporal)) % 64, 6);
  bits.write(number, 16);
  if (keyframe && layer.spatial == 0) {
    bits.write(0x10, 5);
    bits.write(60, 6);
    bits.write(3, 5);
    for (const uint32_t next : {0, 1, 2, 0, 1, 3}) bits.write(next, 2);
    for (const uint32_t indications : {0xaa, 0xaf, 0x13, 0x0a, 0x0a, 0x01})
      bits.write(indications, 8);
    for (int n = 0; n < 6; ++n) bits.write(0x22, 6);
    bits.write(2, 2);
    bits.write(0b0011, 4);
    for (const uint32_t distances : {0x00, 0x43, 0x21, 0x11, 0x11, 0x32}) bits.write(distances, 8);
    bits.write(0, 1);
  }
  bytes.resize(bits.size());
  return bytes;
}

}  // namespace erizo
