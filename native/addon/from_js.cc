#include "addon/from_js.h"

#include <algorithm>

#include "runtime/worker_pool.h"

namespace erizo {
namespace {

constexpr int64_t kMaxSafeInteger = (int64_t{1} << 53) - 1;

constexpr Bitrate kMaxBitrate = 10'000'000'000;

std::optional<uint8_t> toOptionalPayloadType(const Argument& type) {
  if (!type.present()) return std::nullopt;
  return type.integer(0, 127);
}

EncodingConfig toEncoding(const Argument& encoding) {
  EncodingConfig config;
  if (encoding["ssrc"].present()) config.ssrc = encoding["ssrc"].integer(1, UINT32_MAX);
  if (encoding["rtxSsrc"].present()) config.rtxSsrc = encoding["rtxSsrc"].integer(1, UINT32_MAX);
  if (encoding["rid"].present()) config.rid = encoding["rid"].string();
  return config;
}

uint8_t toLayerIndex(const Argument& index) { return index.integer(0, kTopLayer); }

TrackConfig toTrack(const Argument& track) {
  const Argument codecName = track["codec"]["name"];
  const auto codec = codecNamed(codecName.string());
  if (!codec) codecName.reject("a codec that the server forwards");

  TrackConfig config;
  config.codec = *codec;
  const std::string kind = config.kind() == MediaKind::kAudio ? "audio" : "video";
  if (track["kind"].string() != kind) track["kind"].reject("'" + kind + "' for that codec");
  config.clockRate = track["codec"]["clockRate"].integer(1, 1'000'000);
  config.payloadType = track["codec"]["payloadType"].integer(0, 127);
  config.rtxPayloadType = toOptionalPayloadType(track["codec"]["rtxPayloadType"]);
  config.redPayloadType = toOptionalPayloadType(track["codec"]["redPayloadType"]);
  for (const Argument& feedback : track["codec"]["feedback"].array(16)) {
    config.nack = config.nack || feedback.string() == "nack";
    config.remb = config.remb || feedback.string() == "goog-remb";
  }
  for (const Argument& encoding : track["encodings"].array(kLayerCount)) {
    config.encodings.push_back(toEncoding(encoding));
  }
  if (track["mid"].present()) config.mid = track["mid"].string();
  if (track["cname"].present()) config.cname = track["cname"].string();
  for (const Argument& extension : track["extensions"].array(64)) {
    config.extensions.add(extension["uri"].string(), extension["id"].integer(1, 255));
  }
  return config;
}

IpAddress toIp(const Argument& address) {
  const auto ip = parseIpAddress(address.string());
  if (!ip) address.reject("an IP address");
  return *ip;
}

Endpoint toEndpoint(const Argument& endpoint) {
  return {toIp(endpoint["address"]),
          static_cast<uint16_t>(endpoint["port"].integer(1, UINT16_MAX))};
}

IceGathering toGathering(const Argument& options) {
  IceGathering gathering;
  for (const Argument& address : options["addresses"].array(16)) {
    gathering.addresses.push_back(toIp(address));
  }
  gathering.minPort = options["minPort"].integer(0, UINT16_MAX);
  gathering.maxPort = options["maxPort"].integer(0, UINT16_MAX);
  if (options["stun"].present()) gathering.stun = toEndpoint(options["stun"]);
  if (const Argument turn = options["turn"]; turn.present()) {
    gathering.turn = {toEndpoint(turn), turn["username"].string(), turn["password"].string()};
  }
  return gathering;
}

std::vector<Fingerprint> toFingerprints(const Argument& list) {
  std::vector<Fingerprint> fingerprints;
  for (const Argument& fingerprint : list.array(8)) {
    fingerprints.push_back({fingerprint["algorithm"].string(), fingerprint["value"].string()});
  }
  return fingerprints;
}

}  // namespace

EngineOptions toEngineOptions(const Argument& options) {
  return {
      .workers = static_cast<size_t>(options["workers"].integer(1, WorkerPool::kMaxWorkers)),
      .port = static_cast<uint16_t>(options["port"].integer(0, UINT16_MAX)),
      .gso = !options["gso"].present() || options["gso"].boolean(),
      .iceLite = !options["iceLite"].present() || options["iceLite"].boolean(),
      .links = options["links"].present() && options["links"].boolean(),
  };
}

DtlsParameters toDtlsParameters(const Argument& options) {
  DtlsParameters parameters;
  const std::string role = options["dtlsRole"].string();
  if (role != "active" && role != "passive") options["dtlsRole"].reject("'active' or 'passive'");
  parameters.role = role == "active" ? DtlsRole::kClient : DtlsRole::kServer;
  parameters.remoteFingerprints = toFingerprints(options["remoteFingerprints"]);
  return parameters;
}

IceCredentials toIceCredentials(const Argument& credentials) {
  return {credentials["ufrag"].string(), credentials["pwd"].string()};
}

IceParameters toIceParameters(const Argument& options) {
  const Argument remote = options["remoteIce"];
  const Argument gathering = options["gathering"];
  return {toIceCredentials(remote), gathering.present() ? toGathering(gathering) : IceGathering{}};
}

LinkParameters toLinkParameters(const Argument& options) {
  LinkParameters link{toFingerprints(options["remoteFingerprints"])};
  if (const Argument dial = options["dial"]; dial.present()) {
    link.dial = toEndpoint(dial);
    link.remoteIce = toIceCredentials(dial);
  }
  return link;
}

IceCandidate toCandidate(const Argument& candidate) {
  const auto* type = std::ranges::find(kCandidateTypeNames, candidate["type"].string());
  if (type == kCandidateTypeNames.end()) candidate["type"].reject("a candidate type");
  return {candidate["foundation"].string(),
          static_cast<uint32_t>(candidate["priority"].integer(1, UINT32_MAX)),
          toEndpoint(candidate), static_cast<CandidateType>(type - kCandidateTypeNames.begin())};
}

std::vector<TrackConfig> toTracks(const Argument& tracks) {
  std::vector<TrackConfig> configs;
  for (const Argument& track : tracks.array(2)) configs.push_back(toTrack(track));
  return configs;
}

PublicationControls toPublicationControls(const Argument& controls) {
  return {controls["audio"].boolean(), controls["video"].boolean(),
          controls["maxVideoBitrate"].integer(0, kMaxBitrate),
          static_cast<uint8_t>(controls["activeLayers"].integer(1, kLayerCount))};
}

SubscriptionControls toSubscriptionControls(const Argument& controls) {
  const int64_t below = controls["slideShowBelowLayer"].integer(-1, kTopLayer);
  return {
      .audio = controls["audio"].boolean(),
      .video = controls["video"].boolean(),
      .maxLayer = {toLayerIndex(controls["maxLayer"]["spatial"]),
                   toLayerIndex(controls["maxLayer"]["temporal"])},
      .pinned = controls["pinned"].boolean(),
      .maxVideoBitrate = controls["maxVideoBitrate"].integer(0, kMaxBitrate),
      .priority = static_cast<int>(controls["priority"].integer(-100, 100)),
      .slideShow = std::chrono::milliseconds(controls["slideShowMs"].integer(0, 3'600'000)),
      .slideShowBelowLayer = below < 0 ? std::nullopt : std::optional<uint8_t>(below),
      .probeBitrate = controls["probeBitrate"].integer(0, kMaxBitrate),
  };
}

ObjectId toId(const Argument& id) { return id.integer(1, kMaxSafeInteger); }

}  // namespace erizo
