#pragma once

#include <array>

#include "transport/datagram_port.h"
#include "transport/read_schedule.h"
#include "transport/udp_socket.h"

namespace erizo {

// Reads the socket in batches, straight into pooled packets.
class UdpReceiver : Pinned {
 public:
  UdpReceiver(Worker& worker, const UdpSocket& socket, DatagramPort::Receiver receiver,
              ReadSchedule schedule = ReadSchedule());

 private:
  static constexpr size_t kBatchSize = 64;
  // A turn for 1,000 viewers is long, and their feedback must not back up in front of the media.
  static constexpr size_t kBatchesPerTurn = 16;

  struct Slot {
    PacketRef packet;
    iovec data{};
    sockaddr_storage source{};
    alignas(cmsghdr)
        std::array<uint8_t, CMSG_SPACE(sizeof(in6_pktinfo)) + CMSG_SPACE(sizeof(uint32_t)) +
                                CMSG_SPACE(sizeof(timespec))> control{};
  };

  void read();
  // Returns how many datagrams it read.
  size_t readBatch();
  void arm(size_t index);
  void take(size_t index);
  Time arrivalOf(msghdr& header) const;

  Worker& worker_;
  const UdpSocket& socket_;
  DatagramPort::Receiver receiver_;
  ReadSchedule schedule_;
  Timer nextRead_;
  bool paused_ = false;
  uint32_t kernelDrops_ = 0;
  // When the batch was read, on both clocks.
  Time readAt_;
  Duration wallClockAtRead_{};
  std::array<Slot, kBatchSize> slots_;
  std::array<mmsghdr, kBatchSize> headers_{};
};

}  // namespace erizo
