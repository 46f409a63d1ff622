#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "runtime/worker.h"
#include "transport/dtls_session.h"
#include "transport/ice_transport.h"
#include "transport/srtp_session.h"

namespace erizo {

struct DtlsParameters {
  DtlsRole role = DtlsRole::kServer;
  std::vector<Fingerprint> remoteFingerprints;
  Peer peer = Peer::kClient;
};

// ICE, DTLS and SRTP of one connection: turns datagrams into RTP and RTCP, and back.
class DtlsTransport : Pinned {
 public:
  static constexpr Duration kHandshakeTimeout = 15s;

  class Listener {
   public:
    virtual ~Listener() = default;
    // Connected means ICE and DTLS both.
    virtual void onTransportStatus(const TransportStatus& status) = 0;
    virtual void onRtp(PacketRef packet) = 0;
    virtual void onRtcp(const Packet& packet) = 0;
  };

  DtlsTransport(Worker& worker, Listener& listener, std::unique_ptr<IceTransport> ice,
                const DtlsContext& context, const DtlsParameters& parameters);

  void onMessage(Message& message);
  // Call about every 100 ms.
  void tick();
  // Tells the client, so that it need not wait for a timeout.
  void close();

  // `write` builds the packet in the send buffer and returns its size, or 0 to send nothing. So
  // does this.
  template <class Writer>
  size_t sendRtp(Writer write, Traffic traffic = Traffic::kVideo) {
    if (!writable()) return 0;
    const MutableBytes buffer = ice_->reserve();
    const size_t size = write(buffer);
    if (size > 0) commit(srtp_->protectRtp(buffer, size), traffic);
    return size;
  }
  void sendRtcp(Bytes compound);
  // Frees the SRTP state of an SSRC that will never be sent again.
  void retire(uint32_t ssrc);

  // Each depth reads what the one before has loaded, and prefetches more of what sending needs.
  void prefetchFor(uint32_t ssrc, size_t depth) const;

  const IceTransport& ice() const { return *ice_; }
  IceTransport& ice() { return *ice_; }
  bool writable() const { return srtp_ && !status_.failure; }
  TransportState state() const { return status_.state; }
  std::string srtpProfile() const { return srtp_ ? nameOf(srtp_->profile()) : ""; }
  std::string remoteAddress() const { return ice_->remoteAddress(); }

 private:
  void onDatagram(PacketRef packet);
  void onSrtp(PacketRef packet);
  void sendDtls(Bytes datagram);
  void commit(std::optional<size_t> protectedSize, Traffic traffic);
  void advance();
  TransportStatus currentStatus() const;

  Worker& worker_;
  Listener& listener_;
  std::unique_ptr<IceTransport> ice_;
  DtlsSession dtls_;
  std::unique_ptr<SrtpSession> srtp_;
  std::optional<Time> handshakeStart_;
  TransportStatus status_;
  Peer peer_;
};

}  // namespace erizo
