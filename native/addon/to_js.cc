#include "addon/to_js.h"

#include <algorithm>

namespace erizo {
namespace {

// Each in the order of its enum.
constexpr std::array kStateNames{"new",          "checking", "connected",
                                 "disconnected", "failed",   "closed"};
constexpr std::array kCauseNames{"no-ice-check",   "consent-expired", "dtls",
                                 "closed-by-peer", "no-socket",       "too-many-paths"};
constexpr std::array kKindNames{"audio", "video"};
constexpr std::array kDirectionNames{"published", "subscribed"};

constexpr std::array kQualityNames{"good", "low", "very-low"};

double inMilliseconds(Duration duration) {
  return std::chrono::duration<double, std::milli>(duration).count();
}

template <class Names, class Enum>
const char* nameIn(const Names& names, Enum value) {
  return names.at(static_cast<size_t>(value));
}

Napi::Object describe(Napi::Env env, const Counters& counters) {
  auto object = Napi::Object::New(env);
  for (size_t index = 0; index < kCounterNames.size(); ++index) {
    object.Set(kCounterNames[index], counters[static_cast<Counter>(index)]);
  }
  return object;
}

Napi::Object describe(Napi::Env env, const ConnectionStats& stats) {
  auto object = Napi::Object::New(env);
  object.Set("id", stats.id);
  object.Set("worker", stats.worker);
  object.Set("state", nameIn(kStateNames, stats.state));
  object.Set("srtpProfile", stats.srtpProfile);
  object.Set("remoteAddress", stats.remoteAddress);
  object.Set("protocol", stats.usesTcp ? "tcp" : "udp");
  object.Set("estimate", stats.estimate);
  object.Set("downlinkLoss", stats.downlinkLoss);
  object.Set("uplinkLoss", stats.uplinkLoss);
  object.Set("roundTripMs", inMilliseconds(stats.roundTrip));
  object.Set("pacerDelayMs", inMilliseconds(stats.pacerDelay));
  return object;
}

Napi::Object describe(Napi::Env env, const TrackStats& stats) {
  auto object = Napi::Object::New(env);
  object.Set("kind", nameIn(kKindNames, stats.kind));
  object.Set("ssrc", stats.ssrc);
  object.Set("packets", stats.packets);
  object.Set("bytes", stats.bytes);
  object.Set("packetsLost", stats.packetsLost);
  object.Set("keyframeRequests", stats.keyframeRequests);
  object.Set("nackedPackets", stats.nackedPackets);
  object.Set("retransmittedPackets", stats.retransmittedPackets);
  object.Set("bitrate", stats.bitrate);
  object.Set("roundTripMs", inMilliseconds(stats.roundTrip));
  return object;
}

Napi::Object describe(Napi::Env env, const StreamStats& stats);

template <class Item>
Napi::Array describeAll(Napi::Env env, const std::vector<Item>& items) {
  auto array = Napi::Array::New(env, items.size());
  for (size_t index = 0; index < items.size(); ++index) {
    array.Set(static_cast<uint32_t>(index), describe(env, items[index]));
  }
  return array;
}

Napi::Object describe(Napi::Env env, const StreamStats& stats) {
  auto object = Napi::Object::New(env);
  object.Set("id", stats.id);
  object.Set("connectionId", stats.connectionId);
  object.Set("direction", nameIn(kDirectionNames, stats.direction));
  object.Set("worker", stats.worker);
  object.Set("remoteEstimate", stats.remoteEstimate);
  object.Set("tracks", describeAll(env, stats.tracks));
  return object;
}

}  // namespace

Napi::Value toJs(Napi::Env env, const Fingerprint& fingerprint) {
  auto object = Napi::Object::New(env);
  object.Set("algorithm", fingerprint.algorithm);
  object.Set("value", fingerprint.value);
  return object;
}

Napi::Value toJs(Napi::Env env, const IceCredentials& credentials) {
  auto object = Napi::Object::New(env);
  object.Set("ufrag", credentials.ufrag);
  object.Set("pwd", credentials.password);
  return object;
}

Napi::Value toJs(Napi::Env env, const Engine::NewConnection& connection) {
  auto object = toJs(env, connection.ice).As<Napi::Object>();
  object.Set("id", connection.id);
  return object;
}

Napi::Value toJs(Napi::Env env, const std::vector<WorkerHealth>& workers) {
  auto load = Napi::Array::New(env);
  auto counters = Napi::Array::New(env);
  for (uint32_t index = 0; index < workers.size(); ++index) {
    load.Set(index, workers[index].load);
    counters.Set(index, describe(env, workers[index].counters));
  }
  auto object = Napi::Object::New(env);
  object.Set("load", load);
  object.Set("overloaded", std::ranges::any_of(workers, &WorkerHealth::saturated));
  object.Set("counters", counters);
  return object;
}

Napi::Value toJs(Napi::Env env, const EngineStats& stats) {
  auto object = Napi::Object::New(env);
  object.Set("workers", describeAll(env, stats.workers));
  object.Set("connections", describeAll(env, stats.connections));
  object.Set("streams", describeAll(env, stats.streams));
  return object;
}

Napi::Value connectionStateEvent(Napi::Env env, ObjectId connection,
                                 const TransportStatus& status) {
  auto event = Napi::Object::New(env);
  event.Set("type", "connection-state");
  event.Set("connectionId", connection);
  event.Set("state", nameIn(kStateNames, status.state));
  if (status.failure) {
    event.Set("cause", nameIn(kCauseNames, status.failure->cause));
    event.Set("detail", status.failure->detail);
  }
  return event;
}

Napi::Value candidateEvent(Napi::Env env, ObjectId connection,
                           const std::optional<IceCandidate>& candidate) {
  auto event = Napi::Object::New(env);
  event.Set("type", "candidate");
  event.Set("connectionId", connection);
  if (!candidate) return event;
  auto object = Napi::Object::New(env);
  object.Set("foundation", candidate->foundation);
  object.Set("priority", candidate->priority);
  object.Set("address", toString(candidate->address.ip));
  object.Set("port", candidate->address.port);
  object.Set("type", nameIn(kCandidateTypeNames, candidate->type));
  event.Set("candidate", object);
  return event;
}

Napi::Value mediaEvent(Napi::Env env, ObjectId id, const MediaEvent& media) {
  auto event = Napi::Object::New(env);
  if (const auto* state = std::get_if<SubscriptionState>(&media)) {
    event.Set("type", "subscription");
    event.Set("streamId", id);
    event.Set("pausedForBandwidth", state->pausedForBandwidth);
    event.Set("wantedSpatial", state->wantedSpatial);
    if (!state->layer) return event;
    auto layer = Napi::Object::New(env);
    layer.Set("spatial", state->layer->spatial);
    layer.Set("temporal", state->layer->temporal);
    event.Set("layer", layer);
  } else if (const auto* audio = std::get_if<AudioLevel>(&media)) {
    event.Set("type", "audio-level");
    event.Set("streamId", id);
    event.Set("level", audio->level);
  } else if (const auto* feed = std::get_if<FeedState>(&media)) {
    event.Set("type", "feed");
    event.Set("streamId", id);
    event.Set("flowing", feed->flowing);
  } else if (std::holds_alternative<RecorderStalled>(media)) {
    event.Set("type", "recorder-stalled");
    event.Set("streamId", id);
  } else {
    event.Set("type", "connection-quality");
    event.Set("connectionId", id);
    event.Set("level", nameIn(kQualityNames, std::get<Quality>(media)));
  }
  return event;
}

Napi::Value workerErrorEvent(Napi::Env env, const std::string& message) {
  auto event = Napi::Object::New(env);
  event.Set("type", "worker-error");
  event.Set("message", message);
  return event;
}

}  // namespace erizo
