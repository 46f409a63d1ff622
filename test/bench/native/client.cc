#include "client.h"

#include <utility>

#include "rtp/rtcp_reader.h"

namespace erizo::load {
namespace {

constexpr Duration kConnectingCheckInterval = 200ms;
constexpr Duration kConsentCheckInterval = 2500ms;
constexpr Duration kConsentLifetime = 30s;
// Of a peer-reflexive candidate for the first component.
constexpr uint32_t kCheckPriority = 110U << 24 | 0xffffff;

struct RtcpRouter final : RtcpListener {
  void onSenderReport(const SenderReport& report) override {
    if (receiver != nullptr) receiver->onSenderReport(report, arrival);
  }
  void onKeyframeRequest(uint32_t) override {
    if (publisher != nullptr) publisher->requestKeyframe();
  }
  void onReportBlock(const ReportBlock&) override {}
  void onNack(uint32_t, uint16_t) override {}
  void onRemb(uint32_t, uint64_t) override {}
  void onTransportFeedback(Bytes) override {}

  Publisher* publisher = nullptr;
  Receiver* receiver = nullptr;
  Time arrival;
};

}  // namespace

Client::Client(Context& context, const IpAddress& address, Listener listener)
    : context_(context),
      listener_(std::move(listener)),
      socket_(address),
      checkTimer_(context.scheduler, [this] { check(); }),
      feedbackBeat_(context, 100ms,
                    [this] {
                      readSocket();
                      receiver_->sendFeedback();
                    }),
      reportBeat_(context, 1s, [this] { receiver_->sendReport(); }) {}

void Client::start(const Negotiated& negotiated) {
  server_ = negotiated.server;
  controlling_ = negotiated.controlling;
  socket_.connect(server_);
  context_.watch(socket_.fd(), this);
  session_.emplace(context_.dtls, negotiated.session, [this](Bytes data) { socket_.send(data); });
  const SendPacket send = [this](Bytes packet) {
    if (!failed_) socket_.send(session_->protect({packet.begin(), packet.end()}));
  };
  if (const auto& tracks = negotiated.published) {
    publisher_.emplace(context_, negotiated.user, tracks->first, tracks->second, send);
  }
  if (negotiated.received)
    receiver_.emplace(context_.tally, negotiated.user, *negotiated.received, send);
  consentUntil_ = now() + kConsentLifetime;
  check();
}

void Client::readSocket() {
  socket_.receive([this](Bytes datagram, Time arrival) { onDatagram(datagram, arrival); });
}

void Client::check() {
  if (now() > consentUntil_) return fail("The server answers no ICE checks.");
  socket_.send(session_->makeCheck(
      {.useCandidate = controlling_, .priority = kCheckPriority, .controlling = controlling_}));
  // RFC 7675 varies the interval by a fifth, which keeps clients out of step.
  const Duration consentInterval = kConsentCheckInterval * (800 + context_.random() % 400) / 1000;
  checkTimer_.startAt(now() + (connected_ ? consentInterval : kConnectingCheckInterval));
  if (connected_) return;
  session_->dtls().retransmitIfDue();
  followDtls();
}

void Client::onDatagram(Bytes datagram, Time arrival) {
  using Type = ClientSession::Received::Kind;
  const auto received = session_->receive(datagram, server_);
  switch (received.kind) {
    case Type::kRtp:
      if (receiver_) receiver_->onRtp(received.packet, arrival);
      break;
    case Type::kRtcp:
      onRtcp(received.packet, arrival);
      break;
    case Type::kDtls:
      followDtls();
      break;
    case Type::kCheckPassed:
      consentUntil_ = arrival + kConsentLifetime;
      break;
    case Type::kRoleConflict:
      controlling_ = !controlling_;
      break;
    case Type::kCheckAnswered:
      break;
    case Type::kInvalid:
      // Media can overtake the end of the handshake, and a check can be answered twice.
      if (connected_ && !datagram.empty() && datagram[0] >= 128) ++context_.tally.invalid;
      break;
  }
}

void Client::onRtcp(Bytes packet, Time arrival) {
  RtcpRouter router;
  router.publisher = publisher_ ? &*publisher_ : nullptr;
  router.receiver = receiver();
  router.arrival = arrival;
  if (!readRtcp(packet, router)) ++context_.tally.invalid;
}

void Client::followDtls() {
  const DtlsSession& dtls = session_->dtls();
  if (dtls.state() == DtlsState::kFailed) return fail(dtls.failure());
  if (dtls.state() == DtlsState::kClosed) return fail("The server closed the connection.");
  if (!session_->connected() || std::exchange(connected_, true)) return;
  if (dtls.srtpKeys().profile == SrtpProfile::kAes128CmSha1) {
    return fail("The server chose an SRTP profile other than GCM.");
  }
  if (publisher_) publisher_->start();
  if (receiver_) startReceiving();
  listener_("");
}

// The kernel keeps the arrival times, so the socket need only be read when feedback is due. That
// is cheaper here, and the server's system calls no longer pay for epoll's bookkeeping.
void Client::startReceiving() {
  context_.unwatch(socket_.fd());
  feedbackBeat_.start();
  reportBeat_.start();
}

void Client::fail(const std::string& cause) {
  checkTimer_.stop();
  if (!std::exchange(failed_, true)) listener_(cause);
}

}  // namespace erizo::load
