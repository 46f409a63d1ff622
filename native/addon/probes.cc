#include "addon/probes.h"

#include "addon/from_js.h"
#include "addon/to_js.h"
#include "transport/host_probe.h"
#include "transport/media_probe.h"
#include "transport/udp_socket.h"

namespace erizo {
namespace {

constexpr int64_t kMaxProbeMs = 15'000;

const DtlsContext& probeCertificate() {
  static const DtlsContext context;
  return context;
}

IceCredentials toCredentials(const Argument& ice) {
  return {ice["ufrag"].string(), ice["pwd"].string()};
}

ProbeLeg toProbeLeg(const Argument& leg) {
  const DtlsParameters dtls = toDtlsParameters(leg);
  return {{toCredentials(leg["localIce"]), toCredentials(leg["remoteIce"]), dtls.role,
           dtls.remoteFingerprints},
          static_cast<uint16_t>(leg["port"].integer(1, UINT16_MAX)),
          static_cast<uint32_t>(leg["ssrc"].integer(1, UINT32_MAX)),
          static_cast<uint8_t>(leg["payloadType"].integer(0, 127))};
}

// Runs on a thread of Node's pool, and deletes itself.
class MediaProbeTask : public Napi::AsyncWorker {
 public:
  MediaProbeTask(Napi::Env env, const Argument& options)
      : AsyncWorker(env),
        publisher_(toProbeLeg(options["publisher"])),
        subscriber_(toProbeLeg(options["subscriber"])),
        timeout_(1ms * options["timeoutMs"].integer(1, kMaxProbeMs)),
        deferred_(env) {}

  Napi::Promise promise() const { return deferred_.Promise(); }

 private:
  void Execute() override {
    outcome_ = probeMedia(probeCertificate(), publisher_, subscriber_, timeout_);
  }
  void OnOK() override {
    auto result = Napi::Object::New(Env());
    result.Set("packets", outcome_.packets);
    result.Set("srtpProfile", outcome_.srtpProfile);
    deferred_.Resolve(result);
  }
  void OnError(const Napi::Error& error) override { deferred_.Reject(error.Value()); }

  ProbeLeg publisher_;
  ProbeLeg subscriber_;
  Duration timeout_;
  Napi::Promise::Deferred deferred_;
  ProbeOutcome outcome_;
};

Napi::Value mediaProbe(const Napi::CallbackInfo& call) {
  auto task = std::make_unique<MediaProbeTask>(call.Env(), Argument(call[0], "options"));
  const Napi::Promise promise = task->promise();
  task.release()->Queue();
  return promise;
}

Napi::Value fingerprintProbe(const Napi::CallbackInfo& call) {
  return toJs(call.Env(), probeCertificate().fingerprint());
}

Napi::Value versionsProbe(const Napi::CallbackInfo& call) {
  const LibraryVersions versions = libraryVersions();
  auto object = Napi::Object::New(call.Env());
  object.Set("libnice", versions.libnice);
  object.Set("libsrtp", versions.libsrtp);
  object.Set("openssl", versions.openssl);
  object.Set("opensslBuilt", versions.opensslBuilt);
  return object;
}

Napi::Value socketBuffersProbe(const Napi::CallbackInfo& call) {
  const UdpSocket socket(0);
  auto object = Napi::Object::New(call.Env());
  object.Set("wanted", UdpSocket::kWantedBufferSize);
  object.Set("receive", socket.receiveBufferSize());
  object.Set("send", socket.sendBufferSize());
  return object;
}

Napi::Value gsoFaultProbe(const Napi::CallbackInfo& call) {
  const auto fault = findGsoFault();
  return fault ? Napi::String::New(call.Env(), *fault) : call.Env().Undefined();
}

}  // namespace

Napi::Object defineProbes(Napi::Env env) {
  auto probes = Napi::Object::New(env);
  probes.Set("versions", Napi::Function::New(env, versionsProbe));
  probes.Set("socketBuffers", Napi::Function::New(env, socketBuffersProbe));
  probes.Set("gsoFault", Napi::Function::New(env, gsoFaultProbe));
  probes.Set("fingerprint", Napi::Function::New(env, fingerprintProbe));
  probes.Set("media", Napi::Function::New(env, mediaProbe));
  return probes;
}

}  // namespace erizo
