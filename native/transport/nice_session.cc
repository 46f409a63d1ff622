#include "transport/nice_session.h"

#include <nice/nice.h>

#include <algorithm>

#include "runtime/worker_pool.h"

namespace erizo {
namespace {

// With BUNDLE and rtcp-mux there is no other.
constexpr guint kComponent = 1;

// In the order of CandidateType.
constexpr std::array kNiceTypes{NICE_CANDIDATE_TYPE_HOST, NICE_CANDIDATE_TYPE_SERVER_REFLEXIVE,
                                NICE_CANDIDATE_TYPE_PEER_REFLEXIVE, NICE_CANDIDATE_TYPE_RELAYED};

#if NICE_CHECK_VERSION(0, 1, 19)
constexpr int kAgentOptions = NICE_AGENT_OPTION_ICE_TRICKLE | NICE_AGENT_OPTION_CONSENT_FRESHNESS;
#else
// Here it is `keepalive-conncheck` that notices a client's silence.
constexpr int kAgentOptions = NICE_AGENT_OPTION_ICE_TRICKLE;
#endif

NiceAddress toNiceAddress(const Endpoint& endpoint) {
  sockaddr_storage stored{};
  endpoint.store(stored, isIpv4(endpoint.ip) ? AF_INET : AF_INET6);
  NiceAddress address{};
  nice_address_set_from_sockaddr(&address, reinterpret_cast<sockaddr*>(&stored));
  return address;
}

Endpoint toEndpoint(const NiceAddress& address) {
  sockaddr_storage stored{};
  nice_address_copy_to_sockaddr(&address, reinterpret_cast<sockaddr*>(&stored));
  return Endpoint::from(stored);
}

IceCandidate toIceCandidate(const NiceCandidate& candidate) {
  const auto type = std::ranges::find(kNiceTypes, candidate.type) - kNiceTypes.begin();
  return {candidate.foundation, candidate.priority, toEndpoint(candidate.addr),
          static_cast<CandidateType>(type)};
}

template <class... Arguments>
void connectSignal(NiceAgent* agent, const char* name, NiceSession* session,
                   void (*handler)(Arguments...)) {
  g_signal_connect_data(agent, name, reinterpret_cast<GCallback>(handler), session, nullptr, {});
}

}  // namespace

NiceSession::NiceSession(NiceLoop& loop, Worker& worker, ObjectId connection,
                         CandidateHandler onCandidate, IceCredentials local,
                         IceParameters parameters)
    : loop_(loop),
      worker_(worker),
      connection_(connection),
      onCandidate_(std::move(onCandidate)),
      local_(std::move(local)),
      parameters_(std::move(parameters)) {}

NiceSession::~NiceSession() {
  if (agent_ == nullptr) return;
  nice_agent_attach_recv(agent_, stream_, kComponent, loop_.context(), nullptr, nullptr);
  g_object_unref(agent_);
}

// A task rather than a message, which a full mailbox would lose.
template <class Body>
void NiceSession::tell(const Body& body) const {
  worker_.post([id = connection_, body](Worker& worker) {
    Message message(id, body, {});
    if (auto* connection = worker.find<Actor>(id)) connection->onMessage(message);
  });
}

void NiceSession::start() {
  if (!loop_.adopt(shared_from_this())) {
    tell(NiceFailed{NiceFailed::Reason::kNoDescriptors});
    return;
  }
  agent_ = nice_agent_new_full(loop_.context(), NICE_COMPATIBILITY_RFC5245,
                               static_cast<NiceAgentOption>(kAgentOptions));
  configure();
  listen();
  running_ = nice_agent_gather_candidates(agent_, stream_) == TRUE;
  if (!running_) tell(NiceFailed{NiceFailed::Reason::kNoPort});
}

void NiceSession::configure() {
  // The client always offers, and so controls.
  g_object_set(agent_, "controlling-mode", FALSE, "upnp", FALSE, "ice-tcp", FALSE,
               "keepalive-conncheck", TRUE, nullptr);
  for (const IpAddress& ip : gathering().addresses) {
    NiceAddress address = toNiceAddress({ip});
    nice_agent_add_local_address(agent_, &address);
  }
  if (const auto& stun = gathering().stun) {
    g_object_set(agent_, "stun-server", toString(stun->ip).c_str(), "stun-server-port",
                 guint{stun->port}, nullptr);
  }
  stream_ = nice_agent_add_stream(agent_, kComponent);
  nice_agent_set_port_range(agent_, stream_, kComponent, gathering().minPort, gathering().maxPort);
  if (const auto& turn = gathering().turn) {
    nice_agent_set_relay_info(agent_, stream_, kComponent, toString(turn->address.ip).c_str(),
                              turn->address.port, turn->username.c_str(), turn->password.c_str(),
                              NICE_RELAY_TYPE_TURN_UDP);
  }
  setCredentials(local_, parameters_.remote);
}

void NiceSession::setCredentials(const IceCredentials& local, const IceCredentials& remote) {
  nice_agent_set_local_credentials(agent_, stream_, local.ufrag.c_str(), local.password.c_str());
  nice_agent_set_remote_credentials(agent_, stream_, remote.ufrag.c_str(), remote.password.c_str());
}

// libnice emits a signal on whichever thread next leaves the agent, which can be a Worker in
// send(). The handlers therefore change nothing in the session but an atomic count.
void NiceSession::listen() {
  connectSignal(
      agent_, "new-candidate-full", this,
      +[](NiceAgent*, NiceCandidate* candidate, const NiceSession* self) {
        // Checks go on finding these after gathering has ended, and the client needs none.
        if (candidate->type == NICE_CANDIDATE_TYPE_PEER_REFLEXIVE) return;
        self->onCandidate_(toIceCandidate(*candidate));
      });
  connectSignal(
      agent_, "new-remote-candidate-full", this,
      +[](NiceAgent*, NiceCandidate*, const NiceSession* self) {
        if (self->learntPaths_++ != kMaxLearntPaths) return;
        self->tell(NiceFailed{NiceFailed::Reason::kTooManyPaths});
      });
  connectSignal(
      agent_, "candidate-gathering-done", this,
      +[](NiceAgent*, guint, const NiceSession* self) { self->onCandidate_(std::nullopt); });
  connectSignal(
      agent_, "new-selected-pair-full", this,
      +[](NiceAgent*, guint, guint, NiceCandidate*, NiceCandidate* remote,
          const NiceSession* self) { self->tell(NicePairSelected{toEndpoint(remote->addr)}); });
  connectSignal(
      agent_, "component-state-changed", this,
      +[](NiceAgent*, guint, guint, guint state, const NiceSession* self) {
        if (state != NICE_COMPONENT_STATE_FAILED) return;
        self->tell(NiceFailed{NiceFailed::Reason::kNoPair});
      });
  nice_agent_attach_recv(
      agent_, stream_, kComponent, loop_.context(),
      [](NiceAgent*, guint, guint, guint size, gchar* data, gpointer self) {
        static_cast<NiceSession*>(self)->receive(asBytes({data, size}));
      },
      this);
}

void NiceSession::addRemoteCandidate(const IceCandidate& candidate) {
  if (!running_) return;
  const std::unique_ptr<NiceCandidate, decltype(&nice_candidate_free)> remote(
      nice_candidate_new(kNiceTypes.at(static_cast<size_t>(candidate.type))), nice_candidate_free);
  remote->transport = NICE_CANDIDATE_TRANSPORT_UDP;
  remote->addr = toNiceAddress(candidate.address);
  remote->priority = candidate.priority;
  remote->stream_id = stream_;
  remote->component_id = kComponent;
  g_strlcpy(remote->foundation, candidate.foundation.c_str(), sizeof remote->foundation);
  const GSList list{remote.get(), nullptr};
  nice_agent_set_remote_candidates(agent_, stream_, kComponent, &list);
}

void NiceSession::endRemoteCandidates() {
  if (running_) nice_agent_peer_candidate_gathering_done(agent_, stream_);
}

void NiceSession::restart(const IceCredentials& local, const IceCredentials& remote) {
  if (!running_) return;
  // It frees the remote candidates, learnt ones included.
  nice_agent_restart_stream(agent_, stream_);
  learntPaths_ = 0;
  setCredentials(local, remote);
}

void NiceSession::close() {
  if (agent_ == nullptr) return;
  running_ = false;
  g_signal_handlers_disconnect_matched(agent_, G_SIGNAL_MATCH_DATA, 0, 0, nullptr, nullptr, this);
  nice_agent_close_async(
      agent_,
      [](GObject*, GAsyncResult*, gpointer data) {
        auto* self = static_cast<NiceSession*>(data);
        self->loop_.release(self->shared_from_this());
      },
      this);
}

bool NiceSession::send(Bytes datagram) {
  const auto* data = reinterpret_cast<const gchar*>(datagram.data());
  return nice_agent_send(agent_, stream_, kComponent, datagram.size(), data) > 0;
}

void NiceSession::receive(Bytes datagram) {
  if (!running_) return;
  count(Counter::kDatagramsReceived);
  count(Counter::kBytesReceived, datagram.size());
  const Time now = readClock();
  if (!rate_.admits(now)) {
    count(Counter::kDroppedRateLimit);
  } else if (PacketRef packet = loop_.packets().copyOf(datagram, now)) {
    Message message(connection_, DatagramReceived{}, std::move(packet));
    if (worker_.deliver({&message, 1}) == 0) count(Counter::kDroppedQueueFull);
  } else {
    count(datagram.size() > Packet::kCapacity ? Counter::kDroppedOversized
                                              : Counter::kDroppedNoBuffer);
  }
}

void NiceSession::count(Counter counter, uint32_t amount) {
  counts_[static_cast<size_t>(counter)].fetch_add(amount, std::memory_order_relaxed);
}

void NiceSession::moveCountsTo(Counters& counters) {
  for (size_t index = 0; index < counts_.size(); ++index) {
    counters.add(static_cast<Counter>(index),
                 counts_[index].exchange(0, std::memory_order_relaxed));
  }
}

}  // namespace erizo
