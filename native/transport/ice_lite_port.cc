#include "transport/ice_lite_port.h"

#include <algorithm>
#include <tuple>
#include <utility>

namespace erizo {
namespace {

// The attributes that a check may require us to understand.
constexpr std::array<uint16_t, 5> kKnownStunAttributes{
    STUN_ATTRIBUTE_USERNAME, STUN_ATTRIBUTE_MESSAGE_INTEGRITY, STUN_ATTRIBUTE_PRIORITY,
    STUN_ATTRIBUTE_USE_CANDIDATE, 0};

// RFC 7983 shares the port out by the first byte.
bool isStun(Bytes datagram) { return !datagram.empty() && datagram[0] < 4; }

bool isBindingRequest(Bytes datagram) {
  return datagram.size() >= STUN_MESSAGE_HEADER_LENGTH && read16(datagram, 0) == STUN_BINDING;
}

IceCheckPassed describeCheck(const StunMessage& request, uint32_t generation) {
  IceCheckPassed check{.priority = stun_usage_ice_conncheck_priority(&request),
                       .useCandidate = stun_usage_ice_conncheck_use_candidate(&request),
                       .generation = generation};
  stun_message_find32(&request, STUN_ATTRIBUTE_NOMINATION, &check.nomination);
  return check;
}

}  // namespace

IceLitePort::IceLitePort(Worker& worker) : worker_(worker) {
  stun_agent_init(&stun_, kKnownStunAttributes.data(), STUN_COMPATIBILITY_RFC5389,
                  static_cast<StunAgentUsageFlags>(STUN_AGENT_USAGE_SHORT_TERM_CREDENTIALS |
                                                   STUN_AGENT_USAGE_USE_FINGERPRINT));
}

void IceLitePort::add(const IceCredentials& local, ActorRef connection,
                      const IceParameters& parameters, DatagramSender& sender) {
  Session& session = sessions_[connection.id] = {connection, local.ufrag, local.ufrag};
  logins_[local.ufrag] = {local.password, &session, 0};
  session.peer = parameters.peer;
  if (session.peer == Peer::kEngine) session.rate = kLinkRate;
  if (!parameters.dial) return;
  session.dialer =
      std::make_unique<IceDialer>(worker_, sender, *parameters.dial, local, parameters.remote);
  dialled_[session.dialer->target()] = &session;
}

void IceLitePort::restart(ObjectId connection, const IceCredentials& local) {
  Session& session = sessions_.at(connection);
  if (session.newestUfrag != session.ufragInUse) logins_.erase(session.newestUfrag);
  session.newestUfrag = local.ufrag;
  logins_[local.ufrag] = {local.password, &session, ++session.generation};
}

void IceLitePort::remove(ObjectId connection) {
  const auto session = sessions_.extract(connection);
  if (!session) return;
  for (const Path& path : session.mapped().paths) routes_.erase(path);
  logins_.erase(session.mapped().ufragInUse);
  logins_.erase(session.mapped().newestUfrag);
  if (!session.mapped().dialer) return;
  std::erase_if(dialled_, [&](const auto& entry) { return entry.second == &session.mapped(); });
}

void IceLitePort::receive(PacketRef packet, DatagramSender& sender) {
  if (!isStun(packet->bytes())) {
    forward(std::move(packet));
    return;
  }
  if (!isBindingRequest(packet->bytes())) {
    onAnswer(std::move(packet));
    return;
  }
  const Path& path = packet->note<Path>();
  StunMessage request{};
  const Login* login = authenticate(packet->bytes(), request);
  // Strangers get no error reply, so the port cannot be used to reflect traffic.
  if (login == nullptr) {
    worker_.counters().add(Counter::kDroppedBadStun);
  } else if (Session& session = *login->session; isHeldByAnother(path, session)) {
    worker_.counters().add(Counter::kDroppedAddressTaken);
  } else if (withinRate(session) && reply(request, path, sender)) {
    learn(session, path);
    const IceCheckPassed check = describeCheck(request, login->generation);
    if (check.useCandidate && check.generation == session.generation &&
        session.ufragInUse != session.newestUfrag) {
      logins_.erase(std::exchange(session.ufragInUse, session.newestUfrag));
    }
    worker_.send(session.connection, check, std::move(packet));
  }
}

void IceLitePort::onAnswer(PacketRef packet) {
  const Path& path = packet->note<Path>();
  const auto found = dialled_.find({.remote = path.remote, .socket = path.socket});
  if (found == dialled_.end() || !found->second->dialer->accepts(packet->bytes())) {
    worker_.counters().add(Counter::kDroppedBadStun);
  } else if (Session& session = *found->second; isHeldByAnother(path, session)) {
    worker_.counters().add(Counter::kDroppedAddressTaken);
  } else {
    learn(session, path);
    worker_.send(session.connection, IceCheckPassed{.useCandidate = true}, std::move(packet));
  }
}

void IceLitePort::forget(const Path& path) {
  if (const auto route = routes_.extract(path)) {
    std::erase(route.mapped().session->paths, route.key());
  }
}

void IceLitePort::forward(PacketRef packet) {
  const auto found = routes_.find(packet->note<Path>());
  if (found == routes_.end()) {
    worker_.counters().add(Counter::kDroppedUnknownPath);
    return;
  }
  Route& route = found->second;
  route.lastTraffic = worker_.now();
  if (withinRate(*route.session)) {
    worker_.send(route.session->connection, DatagramReceived{}, std::move(packet));
  }
}

bool IceLitePort::withinRate(Session& session) {
  if (session.rate.admits(worker_.now())) return true;
  worker_.counters().add(Counter::kDroppedRateLimit);
  return false;
}

bool IceLitePort::isHeldByAnother(const Path& path, const Session& session) const {
  const auto found = routes_.find(path);
  if (found == routes_.end() || found->second.session == &session) return false;
  const Route& route = found->second;
  // Two engines have only the one path, so their newest link need not wait for it.
  if (session.peer == Peer::kEngine && route.session->peer == Peer::kEngine &&
      session.connection.id > route.session->connection.id) {
    return false;
  }
  return worker_.now() - std::max(route.lastCheck, route.lastTraffic) < kAddressHold;
}

IceLitePort::Login* IceLitePort::authenticate(Bytes datagram, StunMessage& request) {
  struct Lookup {
    IceLitePort* port;
    Login* found;
  } lookup{this, nullptr};

  const auto findPassword = [](StunAgent*, StunMessage*, uint8_t* username, uint16_t usernameSize,
                               uint8_t** password, size_t* passwordSize, void* context) {
    auto& [port, found] = *static_cast<Lookup*>(context);
    const std::string_view name = asText({username, usernameSize});
    const auto login = port->logins_.find(name.substr(0, name.find(':')));
    if (login == port->logins_.end()) return false;
    found = &login->second;
    *password = reinterpret_cast<uint8_t*>(found->password.data());
    *passwordSize = found->password.size();
    return true;
  };
  const StunValidationStatus status = stun_agent_validate(&stun_, &request, datagram.data(),
                                                          datagram.size(), findPassword, &lookup);
  return status == STUN_VALIDATION_SUCCESS ? lookup.found : nullptr;
}

bool IceLitePort::reply(StunMessage& request, const Path& path, DatagramSender& sender) {
  sockaddr_storage source{};
  const socklen_t sourceSize =
      path.remote.store(source, isIpv4(path.remote.ip) ? AF_INET : AF_INET6);
  const MutableBytes buffer = sender.reserve();
  size_t size = buffer.size();
  StunMessage response{};
  // A lite agent is always controlled. With the lowest tie-breaker, a client that also claims to be
  // is told to take control.
  bool controlling = false;
  const StunUsageIceReturn result = stun_usage_ice_conncheck_create_reply(
      &stun_, &request, &response, buffer.data(), &size, &source, sourceSize, &controlling, 0,
      STUN_USAGE_ICE_COMPATIBILITY_RFC5245);
  if (size == 0) {
    worker_.counters().add(Counter::kDroppedBadStun);
    return false;
  }
  sender.commit(path, size);
  return result == STUN_USAGE_ICE_RETURN_SUCCESS &&
         stun_message_get_class(&response) == STUN_RESPONSE;
}

void IceLitePort::learn(Session& session, const Path& path) {
  if (const auto found = routes_.find(path);
      found == routes_.end() || found->second.session != &session) {
    // A client or its NAT may have reused a port.
    forget(path);
    makeRoomFor(path, session);
    routes_[path] = {&session};
    session.paths.push_back(path);
  }
  routes_[path].lastCheck = worker_.now();
}

void IceLitePort::makeRoomFor(const Path& path, Session& session) {
  const bool amongTcp =
      path.isTcp() &&
      std::cmp_equal(std::ranges::count_if(session.paths, &Path::isTcp), kMaxTcpPathsPerConnection);
  if (!amongTcp && session.paths.size() < kMaxPathsPerConnection) return;
  forget(*std::ranges::min_element(session.paths, {}, [&](const Path& other) {
    const Route& its = routes_.at(other);
    return std::tuple(amongTcp && !other.isTcp(), its.lastTraffic, its.lastCheck);
  }));
}

}  // namespace erizo
