// STUN, DTLS and SRTP as they reach the shared port: from strangers, from someone who has the ICE
// password, and forged in the name of a client who is connected.
#include <set>

#include "samples.h"
#include "support/simulation.h"
#include "targets.h"

namespace erizo::fuzz {
namespace {

enum class TransportStep : uint8_t {
  kFromStranger,
  kFromInsider,
  kForged,
  kCheck,
  kRestart,
  kWait,
  kCount
};

// The fuzzer could not guess the HMAC, so it only chooses the attributes.
Buffer signedCheck(const IceCredentials& server, Input& input) {
  StunAgent agent{};
  stun_agent_init(&agent, STUN_ALL_KNOWN_ATTRIBUTES, STUN_COMPATIBILITY_RFC5389,
                  static_cast<StunAgentUsageFlags>(STUN_AGENT_USAGE_SHORT_TERM_CREDENTIALS |
                                                   STUN_AGENT_USAGE_USE_FINGERPRINT));
  Buffer bytes(Packet::kCapacity);
  StunMessage request{};
  stun_agent_init_request(&agent, &request, bytes.data(), bytes.size(), STUN_BINDING);
  stun_message_append_string(&request, STUN_ATTRIBUTE_USERNAME,
                             (server.ufrag + ":" + TestPeer::kIce.ufrag).c_str());
  for (int attributes = input.byte() % 8; attributes > 0; --attributes) {
    const auto type = static_cast<StunAttribute>(input.word());
    const Buffer value = input.chunk(300);
    stun_message_append_bytes(&request, type, value.data(), value.size());
  }
  const Bytes password = asBytes(server.password);
  bytes.resize(stun_agent_finish_message(&agent, &request, password.data(), password.size()));
  return bytes;
}

class TransportModel {
 public:
  explicit TransportModel(DtlsRole role) : insider_(simulation_.addClient({.serverRole = role})) {}

  void play(Input& input) {
    const Time end = simulation_.now + 35s;
    while (!input.empty() && simulation_.now < end) {
      take(input.choice<TransportStep>(), input);
      simulation_.settle();
    }
    for (const Simulation::Datagram& datagram : simulation_.sent) {
      check(checkedPorts_.contains(datagram.path.remote.port),
            "nothing goes to an address that has sent no authentic check");
    }
    if (bystander_ != nullptr) checkBystander();
  }

 private:
  void take(TransportStep step, Input& input) {
    switch (step) {
      case TransportStep::kFromStranger:
        return simulation_.inject(stranger_, input.chunk());
      case TransportStep::kFromInsider:
        return simulation_.inject(insiderPath_, input.chunk());
      case TransportStep::kForged:
        return simulation_.inject(bystander().path, input.chunk());
      case TransportStep::kCheck:
        return sendChecks(input);
      case TransportStep::kRestart:
        credentials_.push_back(simulation_.engine.restartIce(insider_.id(), TestPeer::kIce));
        return;
      default:
        if (bystander_ != nullptr) bystander_->sendCheck();
        simulation_.advance(std::min<Duration>(input.pause(), 7s));
    }
  }

  void sendChecks(Input& input) {
    const uint8_t settings = input.byte();
    int newPaths = settings % 32;
    const bool overTcp = (settings & 32) != 0;
    const auto age = settings / 64 % std::ssize(credentials_);
    const Buffer request = signedCheck(credentials_.rbegin()[age], input);
    do {
      if (newPaths > 0) insiderPath_ = simulation_.newPath();
      if (overTcp) insiderPath_.socket = insiderPath_.remote.port;
      checkedPorts_.insert(insiderPath_.remote.port);
      simulation_.inject(insiderPath_, request);
    } while (--newPaths > 0);
  }

  // Only for the inputs that need one: a handshake takes most of an input's time.
  Simulation::Client& bystander() {
    if (bystander_ == nullptr) {
      bystander_ = &simulation_.connect();
      checkedPorts_.insert(bystander_->path.remote.port);
    }
    return *bystander_;
  }

  void checkBystander() {
    check(simulation_.statusOf(*bystander_).state == TransportState::kConnected,
          "forged datagrams do not end a connection");
    const ObjectId stream =
        simulation_.engine.addPublishedStream(bystander_->id(), {opusTrack(10)});
    simulation_.subscribe(*bystander_, stream, {opusTrack(20)});
    simulation_.advance(100ms);
    bystander_->send(rtpPacket({10, 0, 1, kOpusType}, {1, 2, 3}));
    simulation_.settle();
    check(bystander_->rtp.size() == 1, "forged datagrams do not stop media");
  }

  Simulation simulation_{1};
  // It gives the fuzzer a connection and its password, but never speaks itself.
  Simulation::Client& insider_;
  std::vector<IceCredentials> credentials_{insider_.connection.ice};
  Simulation::Client* bystander_ = nullptr;
  Path insiderPath_ = simulation_.newPath();
  Path stranger_ = simulation_.newPath();
  std::set<uint16_t> checkedPorts_;
};

void runTransport(Input input) {
  TransportModel(input.flag() ? DtlsRole::kClient : DtlsRole::kServer).play(input);
}

std::vector<Buffer> transportSeeds() {
  Simulation recorded(1);
  Simulation::Client& client = recorded.connect();
  Buffer serverFlights;
  for (const Simulation::Datagram& datagram : recorded.sent) {
    serverFlights =
        join({serverFlights, step(TransportStep::kFromInsider, chunkOf(datagram.bytes))});
  }
  Buffer hello;
  const DtlsContext context;
  DtlsSession(context, DtlsRole::kClient, {context.fingerprint()}, [&](Bytes datagram) {
    hello.assign(datagram.begin(), datagram.end());
  }).start();

  const auto checkFrom = [](uint8_t settings) {
    return step(TransportStep::kCheck, join({{settings, 2, 0, STUN_ATTRIBUTE_PRIORITY},
                                             chunkOf({0, 0, 1, 0}),
                                             {0, STUN_ATTRIBUTE_USE_CANDIDATE},
                                             chunkOf({})}));
  };
  const Buffer media = chunkOf(client.protect(rtpPacket({10, 0, 1, kOpusType}, {1, 2, 3})));
  const Buffer wait = step(TransportStep::kWait, {255});
  return {
      join({{0},
            checkFrom(0),
            step(TransportStep::kFromInsider, chunkOf(hello)),
            step(TransportStep::kFromInsider, media),
            repeated(3, wait)}),
      join({{1}, checkFrom(0), serverFlights}),
      join({{0},
            step(TransportStep::kFromStranger, chunkOf(client.makeCheck())),
            checkFrom(20),
            step(TransportStep::kRestart),
            checkFrom(20),
            checkFrom(32 + 10)}),
      join({{0},
            step(TransportStep::kForged, media),
            step(TransportStep::kForged, chunkOf(hello)),
            step(TransportStep::kForged, chunkOf(dtlsRecord(21, 0, {2, 40}))),
            step(TransportStep::kForged, chunkOf(dtlsRecord(21, 1, Buffer(26))))}),
  };
}

}  // namespace

const Target kTransport{"transport", runTransport, transportSeeds};

}  // namespace erizo::fuzz
