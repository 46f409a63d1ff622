#include <fcntl.h>
#include <napi.h>
#include <sys/prctl.h>

#include <array>
#include <csignal>
#include <cstring>
#include <system_error>

#include "addon/from_js.h"
#include "addon/js_thread.h"
#include "addon/probes.h"
#include "addon/to_js.h"
#include "transport/confinement.h"
#include "transport/ice_lite_back_end.h"
#include "transport/nice_back_end.h"
#include "transport/udp_port.h"

namespace erizo {
namespace {

constexpr size_t kMaxPendingStats = 64;

// The running core. Its members are destroyed from the bottom up: the Workers stop first.
class Core {
 public:
  Core(const EngineOptions& options, Napi::Function onEvent)
      : js_(onEvent),
        pool_(options.workers,
              [this](const std::string& message) {
                emit([message](Napi::Env env) { return workerErrorEvent(env, message); });
              }),
        port_(options.iceLite || options.links
                  ? std::make_unique<UdpPort>(pool_, options.port, options.gso)
                  : nullptr),
        lite_(port_ ? std::make_unique<IceLiteBackEnd>(pool_, *port_) : nullptr),
        full_(options.iceLite ? nullptr : makeFullIce()),
        engine_(
            pool_, full_ ? *full_ : *lite_,
            [this](ObjectId id, const TransportStatus& status) {
              emit([id, status](Napi::Env env) { return connectionStateEvent(env, id, status); });
            },
            [this](ObjectId id, const MediaEvent& event) {
              emit([id, event](Napi::Env env) { return mediaEvent(env, id, event); });
            }) {
    if (lite_) engine_.takeLinksOn(*lite_);
    pool_.start();
  }
  ~Core() { state_->open = false; }
  Core(const Core&) = delete;
  Core& operator=(const Core&) = delete;

  Engine& engine() { return engine_; }
  uint16_t port() const { return port_ ? port_->number() : 0; }

  void listenOnTcp() {
    if (full_) throw std::invalid_argument("ICE-TCP needs ICE-lite");
    lite_->listenOnTcp(port());
  }

  Napi::Promise stats(Napi::Env env) { return ask(env, collectStats, &State::pendingStats); }
  Napi::Promise health(Napi::Env env) { return ask(env, collectHealth, &State::pendingHealth); }

 private:
  // For the JavaScript thread only. Queued calls can outlive the Core, so they share it.
  struct State {
    bool open = true;
    // Counted apart, so that a rush for stats does not make the process look hung.
    size_t pendingStats = 0;
    size_t pendingHealth = 0;
  };

  template <class Answer>
  Napi::Promise ask(Napi::Env env, void (*collect)(WorkerPool&, std::function<void(Answer)>),
                    size_t State::*pending) {
    if ((*state_).*pending >= kMaxPendingStats) {
      throw std::runtime_error("Too many stats requests await an answer");
    }
    ++((*state_).*pending);
    const auto deferred = Napi::Promise::Deferred::New(env);
    collect(pool_, [this, deferred, pending](Answer answer) {
      js_.post([state = state_, deferred, pending, answer = std::move(answer)](Napi::Env js,
                                                                               Napi::Function) {
        --((*state).*pending);
        deferred.Resolve(toJs(js, answer));
      });
    });
    return deferred.Promise();
  }

  template <class MakeEvent>
  void emit(const MakeEvent& makeEvent) {
    js_.post([state = state_, makeEvent](Napi::Env env, Napi::Function onEvent) {
      if (state->open) onEvent.Call({makeEvent(env)});
    });
  }

  std::unique_ptr<IceBackEnd> makeFullIce() {
    return std::make_unique<NiceBackEnd>(
        pool_, [this](ObjectId id, const std::optional<IceCandidate>& candidate) {
          emit([id, candidate](Napi::Env env) { return candidateEvent(env, id, candidate); });
        });
  }

  const std::shared_ptr<State> state_ = std::make_shared<State>();
  JsThread js_;
  WorkerPool pool_;
  // These two are null with full ICE and no links.
  std::unique_ptr<UdpPort> port_;
  std::unique_ptr<IceLiteBackEnd> lite_;
  std::unique_ptr<IceBackEnd> full_;
  Engine engine_;
};

const char* errnoName(int code) {
  switch (code) {
    case EADDRINUSE:
      return "EADDRINUSE";
    case EACCES:
      return "EACCES";
    case EMFILE:
      return "EMFILE";
    default:
      return "ESYSTEM";
  }
}

// The one place where the core's exceptions become JavaScript's.
template <class Body>
auto translatingErrors(Napi::Env env, Body body) {
  try {
    return body();
  } catch (const Napi::Error&) {
    throw;
  } catch (const std::system_error& cause) {
    Napi::Error error = Napi::Error::New(env, cause.what());
    error.Set("code", errnoName(cause.code().value()));
    throw std::move(error);
  } catch (const std::exception& cause) {
    throw Napi::Error::New(env, cause.what());
  }
}

// `Engine` in lib/erizojs/engine.ts. Each method reads its arguments before it touches the core,
// because a getter in an argument could close it.
class EngineObject : public Napi::ObjectWrap<EngineObject> {
 public:
  static Napi::Function define(Napi::Env env) {
    return DefineClass(
        env, "Engine",
        {
            method<&EngineObject::listenOnTcp>("listenOnTcp"),
            method<&EngineObject::createConnection>("createConnection"),
            method<&EngineObject::addRemoteCandidate>("addRemoteCandidate"),
            method<&EngineObject::endRemoteCandidates>("endRemoteCandidates"),
            method<&EngineObject::restartIce>("restartIce"),
            method<&EngineObject::closeConnection>("closeConnection"),
            method<&EngineObject::addPublishedStream>("addPublishedStream"),
            method<&EngineObject::addFedStream>("addFedStream"),
            method<&EngineObject::openFeed>("openFeed"),
            method<&EngineObject::addSubscribedStream>("addSubscribedStream"),
            method<&EngineObject::addRecorder>("addRecorder"),
            method<&EngineObject::createLink>("createLink"),
            method<&EngineObject::addRelay>("addRelay"),
            method<&EngineObject::controlRelay>("controlRelay"),
            method<&EngineObject::addRelayedStream>("addRelayedStream"),
            method<&EngineObject::moveSubscribers>("moveSubscribers"),
            method<&EngineObject::startStream>("startStream"),
            method<&EngineObject::control<toPublicationControls>>("controlPublication"),
            method<&EngineObject::control<toSubscriptionControls>>("controlSubscription"),
            method<&EngineObject::removeStream>("removeStream"),
            method<&EngineObject::stats>("stats"),
            method<&EngineObject::health>("health"),
            method<&EngineObject::close>("close"),
        });
  }

  explicit EngineObject(const Napi::CallbackInfo& call) : ObjectWrap(call) {
    const EngineOptions options = toEngineOptions({call[0], "options"});
    const Napi::Function onEvent = Argument(call[1], "onEvent").function();
    core_ = translatingErrors(Env(), [&] { return std::make_unique<Core>(options, onEvent); });
    auto self = call.This().As<Napi::Object>();
    self.Set("port", core_->port());
    self.Set("listensOnTcp", false);
    self.Set("fingerprint", toJs(Env(), core_->engine().fingerprint()));
    // Like a listening socket, it lives until it is closed. Cleanup hooks run newest first, so at
    // exit the Workers stop before Node tears down the queue that they post to.
    Ref();
    napi_add_env_cleanup_hook(Env(), stopAtExit, this);
  }

 private:
  using Method = Napi::Value (EngineObject::*)(const Napi::CallbackInfo&);

  template <Method Target>
  static PropertyDescriptor method(const char* name) {
    return InstanceMethod<&EngineObject::guarded<Target>>(name);
  }
  template <Method Target>
  Napi::Value guarded(const Napi::CallbackInfo& call) {
    return translatingErrors(Env(), [&] { return (this->*Target)(call); });
  }

  static void stopAtExit(void* self) { static_cast<EngineObject*>(self)->core_.reset(); }

  Core& core() {
    if (!core_) throw std::runtime_error("The engine is closed");
    return *core_;
  }

  Napi::Value listenOnTcp(const Napi::CallbackInfo& call) {
    core().listenOnTcp();
    call.This().As<Napi::Object>().Set("listensOnTcp", true);
    return Env().Undefined();
  }

  Napi::Value createConnection(const Napi::CallbackInfo& call) {
    const DtlsParameters dtls = toDtlsParameters({call[0], "options"});
    const IceParameters ice = toIceParameters({call[0], "options"});
    return toJs(Env(), core().engine().createConnection(dtls, ice));
  }

  Napi::Value addRemoteCandidate(const Napi::CallbackInfo& call) {
    const ObjectId id = toId({call[0], "connectionId"});
    const IceCandidate candidate = toCandidate({call[1], "candidate"});
    core().engine().addRemoteCandidate(id, candidate);
    return Env().Undefined();
  }

  Napi::Value endRemoteCandidates(const Napi::CallbackInfo& call) {
    const ObjectId id = toId({call[0], "connectionId"});
    core().engine().endRemoteCandidates(id);
    return Env().Undefined();
  }

  Napi::Value restartIce(const Napi::CallbackInfo& call) {
    const ObjectId id = toId({call[0], "connectionId"});
    const IceCredentials remote = toIceCredentials({call[1], "remoteIce"});
    return toJs(Env(), core().engine().restartIce(id, remote));
  }

  Napi::Value closeConnection(const Napi::CallbackInfo& call) {
    const ObjectId id = toId({call[0], "connectionId"});
    if (core_) core_->engine().closeConnection(id);
    return Env().Undefined();
  }

  Napi::Value addPublishedStream(const Napi::CallbackInfo& call) {
    const ObjectId connection = toId({call[0], "connectionId"});
    const auto tracks = toTracks({call[1], "tracks"});
    return Napi::Value::From(Env(), core().engine().addPublishedStream(connection, tracks));
  }

  Napi::Value addFedStream(const Napi::CallbackInfo& call) {
    const auto tracks = toTracks({call[0], "tracks"});
    return Napi::Value::From(Env(), core().engine().addFedStream(tracks));
  }

  Napi::Value openFeed(const Napi::CallbackInfo& call) {
    const ObjectId id = toId({call[0], "streamId"});
    const auto tracks = toTracks({call[1], "tracks"});
    return Napi::Value::From(Env(), core().engine().openFeed(id, tracks));
  }

  Napi::Value addSubscribedStream(const Napi::CallbackInfo& call) {
    const ObjectId connection = toId({call[0], "connectionId"});
    const ObjectId source = toId({call[1], "sourceStreamId"});
    const auto tracks = toTracks({call[2], "tracks"});
    return Napi::Value::From(Env(),
                             core().engine().addSubscribedStream(connection, source, tracks));
  }

  Napi::Value addRecorder(const Napi::CallbackInfo& call) {
    const ObjectId source = toId({call[0], "sourceStreamId"});
    const Engine::NewRecorder recorder = core().engine().addRecorder(source);
    auto result = Napi::Object::New(Env());
    result.Set("id", recorder.id);
    result.Set("descriptor", recorder.descriptor);
    return result;
  }

  Napi::Value createLink(const Napi::CallbackInfo& call) {
    const LinkParameters link = toLinkParameters({call[0], "options"});
    return toJs(Env(), core().engine().createLink(link));
  }

  Napi::Value addRelay(const Napi::CallbackInfo& call) {
    const ObjectId link = toId({call[0], "linkId"});
    const ObjectId source = toId({call[1], "sourceStreamId"});
    const Engine::NewRelay relay = core().engine().addRelay(link, source);
    auto result = Napi::Object::New(Env());
    result.Set("id", relay.id);
    result.Set("ssrc", relay.ssrc);
    return result;
  }

  Napi::Value controlRelay(const Napi::CallbackInfo& call) {
    const ObjectId id = toId({call[0], "streamId"});
    const auto layers = static_cast<uint8_t>(Argument(call[1], "layers").integer(0, kLayerCount));
    core().engine().controlRelay(id, layers);
    return Env().Undefined();
  }

  Napi::Value addRelayedStream(const Napi::CallbackInfo& call) {
    const ObjectId link = toId({call[0], "linkId"});
    const auto tracks = toTracks({call[1], "tracks"});
    const auto ssrc = static_cast<uint32_t>(Argument(call[2], "ssrc").integer(1, UINT32_MAX));
    return Napi::Value::From(Env(), core().engine().addRelayedStream(link, tracks, ssrc));
  }

  Napi::Value moveSubscribers(const Napi::CallbackInfo& call) {
    const ObjectId from = toId({call[0], "fromStreamId"});
    const ObjectId to = toId({call[1], "toStreamId"});
    core().engine().moveSubscribers(from, to);
    return Env().Undefined();
  }

  Napi::Value startStream(const Napi::CallbackInfo& call) {
    const ObjectId id = toId({call[0], "streamId"});
    core().engine().startStream(id);
    return Env().Undefined();
  }

  template <auto ToControls>
  Napi::Value control(const Napi::CallbackInfo& call) {
    const ObjectId id = toId({call[0], "streamId"});
    const auto controls = ToControls({call[1], "controls"});
    core().engine().control(id, controls);
    return Env().Undefined();
  }

  Napi::Value removeStream(const Napi::CallbackInfo& call) {
    const ObjectId id = toId({call[0], "streamId"});
    if (core_) core_->engine().removeStream(id);
    return Env().Undefined();
  }

  Napi::Value stats(const Napi::CallbackInfo& /*call*/) { return core().stats(Env()); }
  Napi::Value health(const Napi::CallbackInfo& /*call*/) { return core().health(Env()); }

  Napi::Value close(const Napi::CallbackInfo& /*call*/) {
    if (core_) {
      core_.reset();
      napi_remove_env_cleanup_hook(Env(), stopAtExit, this);
      Unref();
    }
    return Env().Undefined();
  }

  std::unique_ptr<Core> core_;
};

void dieWithParent(const Napi::CallbackInfo& /*call*/) {
  checked(prctl(PR_SET_PDEATHSIG, SIGKILL), "prctl");
}

Napi::Value openPipe(const Napi::CallbackInfo& call) {
  std::array<int, 2> ends{};
  translatingErrors(call.Env(), [&] { checked(pipe2(ends.data(), O_CLOEXEC), "pipe"); });
  auto pipe = Napi::Object::New(call.Env());
  pipe.Set("reading", ends[0]);
  pipe.Set("writing", ends[1]);
  return pipe;
}

void execConfined(const Napi::CallbackInfo& call) {
  constexpr size_t kMaxWords = 256;
  std::vector<std::string> command;
  for (const Argument& word : Argument(call[0], "command").array(kMaxWords)) {
    command.push_back(word.string());
  }
  translatingErrors(call.Env(), [&] { execWithOneConnection(command); });
}

Napi::Object initialize(Napi::Env env, Napi::Object exports) {
  exports.Set("Engine", EngineObject::define(env));
  exports.Set("probes", defineProbes(env));
  exports.Set("dieWithParent", Napi::Function::New(env, dieWithParent));
  exports.Set("openPipe", Napi::Function::New(env, openPipe));
  exports.Set("execConfined", Napi::Function::New(env, execConfined));
  return exports;
}

}  // namespace

NODE_API_MODULE(erizo, initialize)

}  // namespace erizo
