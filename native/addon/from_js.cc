#include "addon/from_js.h"

#include "runtime/worker_pool.h"

namespace erizo {
namespace {

constexpr int64_t kMaxSafeInteger = (int64_t{1} << 53) - 1;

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
  if (track["ssrc"].present()) config.ssrc = track["ssrc"].integer(1, UINT32_MAX);
  if (track["mid"].present()) config.mid = track["mid"].string();
  if (track["cname"].present()) config.cname = track["cname"].string();
  for (const Argument& extension : track["extensions"].array(64)) {
    config.extensions.add(extension["uri"].string(), extension["id"].integer(1, 255));
  }
  return config;
}

}  // namespace

EngineOptions toEngineOptions(const Argument& options) {
  return {
      .workers = static_cast<size_t>(options["workers"].integer(1, WorkerPool::kMaxWorkers)),
      .port = static_cast<uint16_t>(options["port"].integer(0, UINT16_MAX)),
      .gso = !options["gso"].present() || options["gso"].boolean(),
  };
}

DtlsParameters toDtlsParameters(const Argument& options) {
  DtlsParameters parameters;
  const std::string role = options["dtlsRole"].string();
  if (role != "active" && role != "passive") options["dtlsRole"].reject("'active' or 'passive'");
  parameters.role = role == "active" ? DtlsRole::kClient : DtlsRole::kServer;
  for (const Argument& fingerprint : options["remoteFingerprints"].array(8)) {
    parameters.remoteFingerprints.push_back(
        {fingerprint["algorithm"].string(), fingerprint["value"].string()});
  }
  return parameters;
}

std::vector<TrackConfig> toTracks(const Argument& tracks) {
  std::vector<TrackConfig> configs;
  for (const Argument& track : tracks.array(2)) configs.push_back(toTrack(track));
  return configs;
}

ObjectId toId(const Argument& id) { return id.integer(1, kMaxSafeInteger); }

}  // namespace erizo
