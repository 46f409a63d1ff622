#pragma once

#include <optional>
#include <string>

#include "client_socket.h"
#include "publisher.h"
#include "receiver.h"
#include "transport/client_session.h"

namespace erizo::load {

// What signalling has agreed.
struct Negotiated {
  uint16_t user = 0;
  Endpoint server;
  ClientParameters session;
  bool controlling = true;
  // Audio and video.
  std::optional<std::pair<PublishedTrack, PublishedTrack>> published;
  std::optional<ReceivedMedia> received;
};

// One PeerConnection.
class Client : Pinned {
 public:
  // Called once with no text when it has connected, and once with the cause if it fails.
  using Listener = std::function<void(const std::string& failure)>;

  Client(Context& context, const IpAddress& address, Listener listener);

  void start(const Negotiated& negotiated);
  void readSocket();
  void sayGoodbye() {
    if (connected_) session_->dtls().close();
  }

  bool playing() const { return receiver_ && receiver_->playing(); }
  const ClientSocket& socket() const { return socket_; }
  Receiver* receiver() { return receiver_ ? &*receiver_ : nullptr; }

 private:
  void check();
  void onDatagram(Bytes datagram, Time arrival);
  void onRtcp(Bytes packet, Time arrival);
  void followDtls();
  void startReceiving();
  void fail(const std::string& cause);

  Context& context_;
  Listener listener_;
  ClientSocket socket_;
  Endpoint server_;
  bool controlling_ = true;
  bool connected_ = false;
  bool failed_ = false;
  Time consentUntil_;
  std::optional<ClientSession> session_;
  std::optional<Publisher> publisher_;
  std::optional<Receiver> receiver_;
  Timer checkTimer_;
  Metronome feedbackBeat_;
  Metronome reportBeat_;
};

}  // namespace erizo::load
