#include "transport/nice_transport.h"

namespace erizo {
namespace {

constexpr const char* kNoAnswer = "The client no longer answers ICE checks";

std::string describeNoPort(const IceGathering& gathering) {
  if (gathering.minPort == 0) return "The server could not bind a UDP port on any of its addresses";
  return "The server has no free UDP port from " + std::to_string(gathering.minPort) + " to " +
         std::to_string(gathering.maxPort) + " (erizo.minport and erizo.maxport)";
}

}  // namespace

NiceTransport::NiceTransport(Worker& worker, NiceLoop& loop, std::shared_ptr<NiceSession> session)
    : worker_(worker), loop_(loop), session_(std::move(session)), start_(worker.now()) {
  loop_.post([session = session_] { session->start(); });
}

NiceTransport::~NiceTransport() {
  session_->moveCountsTo(worker_.counters());
  // Moved, so that the last reference is dropped on the loop's thread.
  loop_.post([session = std::move(session_)] { session->close(); });
}

void NiceTransport::addRemoteCandidate(const IceCandidate& candidate) {
  loop_.post([session = session_, candidate] { session->addRemoteCandidate(candidate); });
}

void NiceTransport::endRemoteCandidates() {
  loop_.post([session = session_] { session->endRemoteCandidates(); });
}

void NiceTransport::restart(const IceCredentials& local, const IceCredentials& remote) {
  restarting_ = true;
  loop_.post([session = session_, local, remote] { session->restart(local, remote); });
}

void NiceTransport::onMessage(Message& message) {
  if (status_.failure) return;
  if (const auto* selected = message.as<NicePairSelected>()) onSelected(selected->remote);
  if (const auto* failed = message.as<NiceFailed>()) onFailed(failed->reason);
}

void NiceTransport::onSelected(const Endpoint& remote) {
  remote_ = remote;
  restarting_ = false;
  lastTraffic_ = worker_.now();
  status_.state = TransportState::kConnected;
  for (const auto& datagram : std::exchange(held_, {})) send(datagram);
}

void NiceTransport::onFailed(NiceFailed::Reason reason) {
  switch (reason) {
    case NiceFailed::Reason::kNoPair:
      // Until the first timeout, a check from the client can still reveal a path (RFC 8863).
      if (remote_ && !restarting_) fail(FailureCause::kConsentExpired, kNoAnswer);
      break;
    case NiceFailed::Reason::kNoPort:
      fail(FailureCause::kNoSocket, describeNoPort(session_->gathering()));
      break;
    case NiceFailed::Reason::kNoDescriptors:
      fail(FailureCause::kNoSocket, "The server is at its limit of open files (ulimit -n)");
      break;
    case NiceFailed::Reason::kTooManyPaths:
      fail(FailureCause::kTooManyPaths, "The client's ICE checks came from more than " +
                                            std::to_string(NiceSession::kMaxLearntPaths) +
                                            " addresses");
      break;
  }
}

void NiceTransport::tick(Time now) {
  session_->moveCountsTo(worker_.counters());
  if (status_.failure) return;
  if (remote_ && restarting_ && now - lastTraffic_ >= kConsentTimeout) {
    fail(FailureCause::kConsentExpired, kNoAnswer);
  } else if (remote_) {
    const bool silent = now - lastTraffic_ >= kDisconnectedAfter;
    status_.state = silent ? TransportState::kDisconnected : TransportState::kConnected;
  } else if (now - start_ >= kFirstCheckTimeout) {
    fail(FailureCause::kNoIceCheck, "No ICE check between client and server succeeded in 15 s");
  }
}

void NiceTransport::commit(size_t size, Traffic /*traffic*/) {
  if (status_.failure) return;
  const Bytes datagram = Bytes(buffer_).first(size);
  if (remote_) {
    send(datagram);
  } else if (held_.size() < kMaxHeld) {
    held_.emplace_back(datagram.begin(), datagram.end());
  }
}

void NiceTransport::fail(FailureCause cause, std::string detail) {
  status_ = {TransportState::kFailed, {{cause, std::move(detail)}}};
}

void NiceTransport::send(Bytes datagram) {
  Counters& counters = worker_.counters();
  counters.add(Counter::kSendCalls);
  if (session_->send(datagram)) {
    counters.add(Counter::kSendMessages);
    counters.add(Counter::kDatagramsSent);
    counters.add(Counter::kBytesSent, datagram.size());
  } else {
    counters.add(Counter::kDroppedSendFailed);
  }
}

}  // namespace erizo
