#include "transport/media_probe.h"

#include <algorithm>
#include <numeric>
#include <stdexcept>

#include "rtp/rtp_header.h"
#include "transport/loopback_socket.h"

namespace erizo {
namespace {

constexpr uint16_t kProbePackets = 100;
constexpr size_t kProbePayloadSize = 1000;
constexpr uint32_t kProbeSamplesPerPacket = 960;
constexpr Duration kProbeRetryInterval = 100ms;

using ProbeClock = std::chrono::steady_clock;

// Starts with its number, from which the rest follows.
std::vector<uint8_t> probePayload(uint16_t number) {
  std::vector<uint8_t> payload(kProbePayloadSize);
  std::iota(payload.begin(), payload.end(), static_cast<uint8_t>(number));
  write16(payload, 0, number);
  return payload;
}

class ProbeClient : Pinned {
 public:
  ProbeClient(const DtlsContext& context, const ProbeLeg& leg, ProbeClock::time_point deadline)
      : leg_(leg),
        deadline_(deadline),
        socket_(loopbackAt(leg.port)),
        session_(context, leg.client, [this](Bytes datagram) { socket_.send(datagram); }) {}

  void connect() {
    auto nextRetry = ProbeClock::now();
    while (!session_.connected()) {
      if (session_.dtls().state() == DtlsState::kFailed) {
        throw std::runtime_error(session_.dtls().failure());
      }
      if (isLate()) {
        throw std::runtime_error(session_.hasPath() ? "The DTLS handshake did not end"
                                                    : "No ICE check was answered");
      }
      if (ProbeClock::now() >= nextRetry) {
        nextRetry = ProbeClock::now() + kProbeRetryInterval;
        socket_.send(session_.makeCheck());
        if (session_.hasPath()) session_.dtls().retransmitIfDue();
      }
      receive();
    }
  }

  void publish(uint16_t number) {
    std::vector<uint8_t> packet(kRtpFixedHeaderSize + kProbePayloadSize);
    writeRtpHeader(packet, {leg_.ssrc, number * kProbeSamplesPerPacket, number, leg_.payloadType},
                   false);
    std::ranges::copy(probePayload(number), packet.begin() + kRtpFixedHeaderSize);
    socket_.send(session_.protect(std::move(packet)));
  }

  // False if that packet has not come by the deadline.
  bool expect(uint16_t number) {
    while (!isLate()) {
      const ClientSession::Received received = receive();
      if (received.kind != ClientSession::Received::Kind::kRtp) continue;
      const auto header = parseRtpHeader(received.packet);
      if (header && header->ssrc == leg_.ssrc && header->payloadType == leg_.payloadType &&
          std::ranges::equal(header->payload.of(received.packet), probePayload(number))) {
        return true;
      }
      throw std::runtime_error("Packet " + std::to_string(number) + " arrived altered");
    }
    return false;
  }

  const char* srtpProfile() { return nameOf(session_.dtls().srtpKeys().profile); }

 private:
  bool isLate() const { return ProbeClock::now() >= deadline_; }

  ClientSession::Received receive() {
    return session_.receive(socket_.receive(kProbeRetryInterval), loopbackAt(leg_.port));
  }

  const ProbeLeg& leg_;
  ProbeClock::time_point deadline_;
  LoopbackSocket socket_;
  ClientSession session_;
};

}  // namespace

ProbeOutcome probeMedia(const DtlsContext& context, const ProbeLeg& publisher,
                        const ProbeLeg& subscriber, Duration timeout) {
  const auto deadline = ProbeClock::now() + timeout;
  ProbeClient sender(context, publisher, deadline);
  ProbeClient receiver(context, subscriber, deadline);
  receiver.connect();
  sender.connect();
  // One at a time, so that no buffer can overflow and every loss is a fault.
  for (uint16_t number = 0; number < kProbePackets; ++number) {
    sender.publish(number);
    if (!receiver.expect(number)) {
      throw std::runtime_error("Only " + std::to_string(number) + " of " +
                               std::to_string(kProbePackets) + " packets arrived");
    }
  }
  return {kProbePackets, receiver.srtpProfile()};
}

}  // namespace erizo
