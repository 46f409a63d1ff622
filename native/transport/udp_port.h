#pragma once

#include <memory>
#include <vector>

#include "runtime/worker_pool.h"
#include "transport/udp_receiver.h"
#include "transport/udp_sender.h"

namespace erizo {

// The one UDP port of a process. One Worker reads it and all of them write to it. Destroy it after
// the pool has stopped and before the pool itself.
class UdpPort final : public DatagramPort {
 public:
  UdpPort(WorkerPool& pool, uint16_t port, bool gso) : socket_(port) {
    for (size_t index = 0; index < pool.size(); ++index) {
      senders_.push_back(std::make_unique<UdpSender>(pool[index], socket_, gso));
    }
  }

  uint16_t number() const { return socket_.port(); }

  void receiveOn(Worker& worker, Receiver receiver) override {
    receiver_ = std::make_unique<UdpReceiver>(worker, socket_, std::move(receiver),
                                              ReadSchedule(socket_.receiveBufferSize()));
  }
  DatagramSender& senderOf(WorkerIndex worker) override { return *senders_[worker]; }

 private:
  UdpSocket socket_;
  std::vector<std::unique_ptr<UdpSender>> senders_;
  std::unique_ptr<UdpReceiver> receiver_;
};

}  // namespace erizo
