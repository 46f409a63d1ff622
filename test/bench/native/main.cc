// The load generator. It reads commands from stdin until that ends, and answers each with a line of
// JSON; a line with `client` is an event. ../generator.js describes them.
#include <sys/epoll.h>
#include <sys/prctl.h>

#include <iomanip>
#include <iostream>
#include <map>
#include <thread>

#include "command.h"

namespace erizo::load {
namespace {

constexpr size_t kMaxClients = 10'000;
constexpr Duration kLongestRun = 30min;
constexpr Duration kLongestSleep = 1ms;

class Generator : Pinned {
 public:
  Generator() {
    initializeSrtp();
    context_.watch(STDIN_FILENO, nullptr);
  }

  // It sleeps by the clock and never in epoll. Otherwise the server's system calls would pay for
  // waking it, which no server does for a client on another machine.
  void run() {
    const Time deadline = now() + kLongestRun;
    std::array<epoll_event, 64> events{};
    while (now() < deadline) {
      const int count = ::epoll_wait(context_.epoll.get(), events.data(), events.size(), 0);
      bool hasCommands = false;
      for (const epoll_event& event : std::span(events).first(std::max(count, 0))) {
        if (event.data.ptr != nullptr) {
          static_cast<Client*>(event.data.ptr)->readSocket();
        } else {
          hasCommands = true;
        }
        runTimers();
      }
      // Last, because a command can destroy a client that has an event.
      if (hasCommands && !readCommands()) return;
      std::cout.flush();
      if (count < std::ssize(events)) {
        std::this_thread::sleep_until(
            std::min(context_.scheduler.nextDeadline(), now() + kLongestSleep));
      }
      runTimers();
    }
    throw std::runtime_error("The load has run for too long");
  }

 private:
  void runTimers() {
    const Time time = now();
    longestLag_ = std::max(longestLag_, time - context_.scheduler.nextDeadline());
    while (context_.scheduler.runDueTimer(time)) {
    }
  }

  bool readCommands() {
    std::array<char, 4096> chunk{};
    const ssize_t size = ::read(STDIN_FILENO, chunk.data(), chunk.size());
    if (size <= 0) return false;
    input_.append(chunk.data(), size);
    for (size_t end = input_.find('\n'); end != std::string::npos; end = input_.find('\n')) {
      obey(Command(input_.substr(0, end)));
      input_.erase(0, end + 1);
    }
    return true;
  }

  void obey(const Command& command) {
    const std::string& verb = command.verb();
    if (verb == "open") return open(command.address());
    if (verb == "status") return printStatus();
    if (verb == "plays") return printPlays(clients_.at(command.number("id")));
    if (verb == "report") return printReport();
    if (verb == "start") {
      clients_.at(command.number("id")).start(command.negotiated());
    } else if (verb == "close") {
      if (command.number("politely") != 0) clients_.at(command.number("id")).sayGoodbye();
      clients_.erase(command.number("id"));
    } else if (verb == "begin") {
      begin();
    } else if (verb == "end") {
      context_.tally.open = false;
    } else {
      throw std::invalid_argument("There is no command " + verb);
    }
    std::cout << "{}\n";
  }

  void open(const IpAddress& address) {
    const size_t id = nextId_++;
    if (clients_.size() == kMaxClients) throw std::length_error("There are too many clients");
    const auto listener = [id](const auto& failure) {
      std::cout << R"({"client":)" << id << R"(,"failure":)" << std::quoted(failure) << "}\n";
    };
    const Client& client = clients_.try_emplace(id, context_, address, listener).first->second;
    std::cout << R"({"id":)" << id << R"(,"port":)" << client.socket().port()
              << R"(,"fingerprint":)" << std::quoted(context_.dtls.fingerprint().value) << "}\n";
  }

  void begin() {
    context_.tally = {.window = static_cast<uint8_t>(context_.tally.window + 1), .open = true};
    for (auto& [id, client] : clients_) {
      if (Receiver* receiver = client.receiver()) receiver->verifier().joinWindow();
    }
    dropsBefore_ = drops();
    longestLag_ = 0us;
  }

  uint64_t drops() const {
    uint64_t total = 0;
    for (const auto& [id, client] : clients_) total += client.socket().drops();
    return total;
  }

  void printStatus() {
    const auto playing =
        std::ranges::count_if(clients_, [](const auto& entry) { return entry.second.playing(); });
    std::cout << R"({"playing":)" << playing << "}\n";
  }

  static void printPlays(const Client& client) {
    std::cout << R"({"playing":)" << static_cast<int>(client.playing()) << "}\n";
  }

  void printReport() {
    const Tally& tally = context_.tally;
    uint64_t owed = 0;
    for (auto& [id, client] : clients_) {
      if (Receiver* receiver = client.receiver()) owed += receiver->verifier().owed();
    }
    std::cout << R"({"owed":)" << owed << R"(,"delivered":)" << tally.delivered << R"(,"surplus":)"
              << tally.surplus << R"(,"invalid":)" << tally.invalid << R"(,"keyframes":)"
              << tally.keyframes << R"(,"drops":)" << drops() - dropsBefore_ << R"(,"lagMicros":)"
              << longestLag_.count() << R"(,"delayP50Micros":)"
              << tally.delays.percentile(50).count() << R"(,"delayP99Micros":)"
              << tally.delays.percentile(99).count() << "}\n";
  }

  Context context_;
  std::map<size_t, Client> clients_;
  size_t nextId_ = 0;
  std::string input_;
  uint64_t dropsBefore_ = 0;
  Duration longestLag_{};
};

}  // namespace
}  // namespace erizo::load

int main() {
  try {
    // By default the kernel rounds timers together, which would put clients in step.
    erizo::checked(::prctl(PR_SET_TIMERSLACK, 1), "prctl");
    erizo::load::Generator().run();
    return 0;
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
