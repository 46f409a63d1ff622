#include <gtest/gtest.h>

#include "support/loopback_socket.h"
#include "support/packets.h"
#include "transport/udp_port.h"

namespace erizo {
namespace {

// Stands in for a network card that passes GSO detection and then refuses it.
int sendWithoutGsoSupport(int fd, mmsghdr* messages, unsigned count, int flags) {
  unsigned plain = 0;
  while (plain < count && messages[plain].msg_hdr.msg_iovlen == 1) ++plain;
  if (plain > 0) return sendmmsg(fd, messages, plain, flags);
  errno = EIO;
  return -1;
}

class UdpTest : public testing::Test {
 protected:
  Path pathTo(const LoopbackSocket& client) const { return {client.local(), server.ip}; }
  uint64_t count(Counter counter) { return worker.counters()[counter]; }

  // Sends datagrams of these sizes in one turn, and expects each to arrive whole and in order.
  void exchange(UdpSender& sender, const std::vector<size_t>& sizes) {
    uint8_t fill = 0;
    for (const size_t size : sizes) {
      std::ranges::fill(sender.reserve().first(size), ++fill);
      sender.commit(pathTo(client), size);
    }
    worker.turn({});
    fill = 0;
    for (const size_t size : sizes) {
      const Bytes received = client.receive();
      ASSERT_EQ(Buffer(received.begin(), received.end()), Buffer(size, ++fill));
    }
  }

  WorkerPool pool{1, {}};
  Worker& worker = pool[0];
  UdpSocket socket{0};
  Endpoint server = endpointAt("127.0.0.1", socket.port());
  LoopbackSocket client{server};
};

TEST_F(UdpTest, JoinsEqualDatagramsIntoGsoMessagesAndSendsThemInOneCall) {
  UdpSender sender(worker, socket, true);
  exchange(sender, {1201, 1201, 1201, 700, 700, 100, 1200, 1300});
  EXPECT_EQ(count(Counter::kSendCalls), 1U);
  EXPECT_EQ(count(Counter::kDatagramsSent), 8U);
  EXPECT_EQ(count(Counter::kGsoDatagrams), 6U);
}

TEST_F(UdpTest, StaysWithinTheKernelsGsoLimits) {
  UdpSender sender(worker, socket, true);
  exchange(sender, std::vector<size_t>(60, 1300));
  exchange(sender, std::vector<size_t>(3, 1490));
  exchange(sender, std::vector<size_t>(140, 20));
  EXPECT_EQ(count(Counter::kGsoDatagrams), 200U);
  EXPECT_EQ(count(Counter::kGsoRefusals), 0U);
}

TEST_F(UdpTest, BatchesWithoutGsoWhenItIsTurnedOff) {
  UdpSender sender(worker, socket, false);
  exchange(sender, std::vector<size_t>(100, 50));
  EXPECT_EQ(count(Counter::kSendCalls), 2U);
  EXPECT_EQ(count(Counter::kGsoDatagrams), 0U);
}

TEST_F(UdpTest, ResendsAndGivesUpGsoWhenTheDeviceRefusesIt) {
  UdpSender sender(worker, socket, true, sendWithoutGsoSupport);
  exchange(sender, {50, 900, 900, 900, 1000});
  exchange(sender, {900, 900, 900});
  EXPECT_EQ(count(Counter::kGsoRefusals), 1U);
  EXPECT_EQ(count(Counter::kDroppedSendFailed), 0U);
}

TEST_F(UdpTest, LosesNothingWhenTheKernelRefusesGso) {
  // The kernel will not segment without checksums.
  const int on = 1;
  ASSERT_EQ(setsockopt(socket.fd(), SOL_SOCKET, SO_NO_CHECK, &on, sizeof on), 0);
  UdpSender sender(worker, socket, true);
  for (int turn = 0; turn < 20; ++turn) exchange(sender, {900, 900, 900});
  EXPECT_EQ(count(Counter::kGsoRefusals), 16U) << "then it stops trying";
  EXPECT_EQ(count(Counter::kGsoDatagrams), 0U);

  const int off = 0;
  ASSERT_EQ(setsockopt(socket.fd(), SOL_SOCKET, SO_NO_CHECK, &off, sizeof off), 0);
  worker.turn(Time{10s});
  exchange(sender, {900, 900, 900});
  EXPECT_EQ(count(Counter::kGsoDatagrams), 3U) << "but not for good";
}

TEST_F(UdpTest, AnUnreachableClientDoesNotHoldUpTheRestOfTheBatch) {
  UdpSender sender(worker, socket, true);
  sender.reserve();
  sender.commit({endpointAt("127.0.0.1", 0), server.ip}, 10);
  exchange(sender, {10, 20});
  EXPECT_EQ(count(Counter::kDroppedSendFailed), 1U);
}

TEST_F(UdpTest, AnswersFromTheAddressThatEachClientWroteTo) {
  UdpSender sender(worker, socket, true);
  const UdpReceiver receiver(worker, socket, [&](const PacketRef& packet) {
    std::ranges::copy(packet->bytes(), sender.reserve().begin());
    sender.commit(packet->note<Path>(), packet->bytes().size());
  });
  for (const char* address : {"127.0.0.1", "127.0.0.9", "::1"}) {
    LoopbackSocket other(endpointAt(address, socket.port()));
    other.send(Buffer(Packet::kCapacity + 1));
    other.send(asBytes(address));
    for (const uint64_t sent = count(Counter::kDatagramsSent);
         count(Counter::kDatagramsSent) + count(Counter::kDroppedSendFailed) == sent;) {
      worker.poller().wait(20s, [] { return false; });
      worker.turn({});
    }
    EXPECT_EQ(asText(other.receive()), address);
  }
  EXPECT_EQ(count(Counter::kDroppedOversized), 3U);
}

TEST_F(UdpTest, CountsWhatTheKernelDropsFromAFullBuffer) {
  const int tiny = 1;
  ASSERT_EQ(setsockopt(socket.fd(), SOL_SOCKET, SO_RCVBUF, &tiny, sizeof tiny), 0);
  const UdpReceiver receiver(worker, socket, [](const PacketRef&) {});
  // The kernel reports its drops with the next datagram that it does accept.
  for (const int burst : {50, 1}) {
    for (int n = 0; n < burst; ++n) client.send(Buffer(1000));
    worker.poller().wait(20s, [] { return false; });
    worker.turn({});
  }
  EXPECT_GT(count(Counter::kDroppedKernelBuffer), 40U);
  EXPECT_EQ(count(Counter::kDroppedKernelBuffer) + count(Counter::kDatagramsReceived), 51U);
}

TEST_F(UdpTest, ABusySocketWaitsForItsTimerAndAnIdleOneWakesTheWorkerAgain) {
  const UdpReceiver receiver(worker, socket, [](const PacketRef&) {});
  const auto sendAndTurn = [&](Duration wait, Time now) {
    client.send(Buffer(10));
    worker.poller().wait(wait, [] { return false; });
    worker.turn(now);
  };
  for (size_t n = 0; n <= ReadSchedule::kWakeUpsWhenBusy; ++n) sendAndTurn(20s, Time{1s});
  const uint64_t read = count(Counter::kDatagramsReceived);
  sendAndTurn(10ms, Time{1s});
  EXPECT_EQ(count(Counter::kDatagramsReceived), read);
  EXPECT_EQ(worker.scheduler().nextDeadline(), Time{1005ms});

  for (Time now{1005ms}; now < Time{2s}; now += 5ms) worker.turn(now);
  EXPECT_EQ(worker.scheduler().nextDeadline(), kNever);
  sendAndTurn(20s, Time{2s});
  EXPECT_EQ(count(Counter::kDatagramsReceived), read + 2);
}

TEST_F(UdpTest, NamesAPortThatIsInUse) {
  try {
    const UdpSocket second(socket.port());
    FAIL();
  } catch (const std::system_error& error) {
    EXPECT_EQ(error.code().value(), EADDRINUSE);
    EXPECT_NE(std::string(error.what()).find(std::to_string(socket.port())), std::string::npos);
  }
}

}  // namespace
}  // namespace erizo
