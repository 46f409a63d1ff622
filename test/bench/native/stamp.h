#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <optional>
#include <random>

#include "runtime/bytes.h"
#include "runtime/clock.h"

namespace erizo::load {

enum class Kind : uint8_t { kAudio, kVideo };

inline constexpr size_t kPacketsPerFrame = 5;

constexpr size_t payloadSizeOf(Kind kind) { return kind == Kind::kVideo ? 1200 : 120; }

// The codec's own headers come first. Servers may rewrite those, but not the body after them.
constexpr size_t bodySizeOf(Kind kind) {
  return payloadSizeOf(kind) - (kind == Kind::kVideo ? 14 : 1);
}

// Begins each body, and decides the rest of it. Only this process reads it, so it is in host order.
struct Stamp {
  Time sent;
  // Counts the packets of one track.
  uint32_t serial = 0;
  uint16_t publisher = 0;
  // The measurement that it counts in; 0 for none.
  uint8_t window = 0;
  Kind kind = Kind::kAudio;
};

inline Bytes fillerOf(const Stamp& stamp) {
  constexpr int kOffsetBits = 12;
  static const auto noise = [] {
    std::array<uint8_t, (1 << kOffsetBits) + payloadSizeOf(Kind::kVideo)> bytes{};
    std::ranges::generate(bytes, std::mt19937());
    return bytes;
  }();
  const auto words = std::bit_cast<std::array<uint64_t, 2>>(stamp);
  constexpr uint64_t kMixer = 0x9e3779b97f4a7c15;
  const uint64_t hash = (words[0] * kMixer + words[1]) * kMixer;
  return Bytes(noise).subspan(hash >> (64 - kOffsetBits), bodySizeOf(stamp.kind) - sizeof stamp);
}

inline void writeBody(MutableBytes payload, const Stamp& stamp) {
  const MutableBytes body = payload.last(bodySizeOf(stamp.kind));
  std::memcpy(body.data(), &stamp, sizeof stamp);
  std::ranges::copy(fillerOf(stamp), &body[sizeof stamp]);
}

// Empty unless the body is exactly what writeBody() wrote for this kind.
inline std::optional<Stamp> readBody(Bytes payload, Kind kind) {
  if (payload.size() <= bodySizeOf(kind)) return std::nullopt;
  const Bytes body = payload.last(bodySizeOf(kind));
  Stamp stamp;
  std::memcpy(&stamp, body.data(), sizeof stamp);
  if (stamp.kind != kind) return std::nullopt;
  const Bytes filler = fillerOf(stamp);
  if (std::memcmp(filler.data(), &body[sizeof stamp], filler.size()) != 0) return std::nullopt;
  return stamp;
}

}  // namespace erizo::load
