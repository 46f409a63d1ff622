#include "transport/confinement.h"

#include <fcntl.h>
#include <linux/audit.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <stdexcept>

#include "runtime/file_descriptor.h"

namespace erizo {
namespace {

constexpr int kDescriptorsKept = 4;

#if defined(__x86_64__)
constexpr uint32_t kArchitecture = AUDIT_ARCH_X86_64;
#elif defined(__aarch64__)
constexpr uint32_t kArchitecture = AUDIT_ARCH_AARCH64;
#else
constexpr uint32_t kArchitecture = 0;
#endif

constexpr sock_filter load(uint32_t offset) { return {BPF_LD | BPF_W | BPF_ABS, 0, 0, offset}; }
constexpr sock_filter mask(uint32_t bits) { return {BPF_ALU | BPF_AND | BPF_K, 0, 0, bits}; }
constexpr sock_filter answer(uint32_t action) { return {BPF_RET | BPF_K, 0, 0, action}; }
constexpr sock_filter ifEqual(uint32_t value, uint8_t skipIfSo, uint8_t skipIfNot) {
  return {BPF_JMP | BPF_JEQ | BPF_K, skipIfSo, skipIfNot, value};
}

// The call is not made and returns 0: success from connect(), and standard input from socket().
constexpr uint32_t kReturnZero = SECCOMP_RET_ERRNO;
constexpr uint32_t kRefuse = SECCOMP_RET_ERRNO | EACCES;
constexpr uint32_t kSocketDomain = offsetof(seccomp_data, args);
constexpr uint32_t kSocketType = kSocketDomain + sizeof(uint64_t);

void confine() {
  if (kArchitecture == 0) throw std::runtime_error("Only x86-64 and ARM64 are supported");
  std::array rules{
      load(offsetof(seccomp_data, arch)),
      ifEqual(kArchitecture, 1, 0),
      answer(SECCOMP_RET_KILL_PROCESS),

      load(offsetof(seccomp_data, nr)),
      ifEqual(SYS_connect, 0, 1),
      answer(kReturnZero),
      ifEqual(SYS_socket, 1, 0),
      answer(SECCOMP_RET_ALLOW),

      load(kSocketDomain),
      ifEqual(AF_INET, 2, 0),
      ifEqual(AF_INET6, 1, 0),
      answer(kRefuse),
      load(kSocketType),
      mask(~static_cast<uint32_t>(SOCK_CLOEXEC | SOCK_NONBLOCK)),
      ifEqual(SOCK_STREAM, 1, 0),
      answer(kRefuse),
      answer(kReturnZero),
  };
  const sock_fprog program{rules.size(), rules.data()};
  checked(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), "no_new_privs");
  checked(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program), "seccomp");
}

}  // namespace

void execWithOneConnection(const std::vector<std::string>& command) {
  std::vector<std::string> words = command;
  std::vector<char*> pointers;
  pointers.reserve(words.size() + 1);
  for (std::string& word : words) pointers.push_back(word.data());
  pointers.push_back(nullptr);
  // Node marks them close-on-exec.
  for (int fd = 0; fd < kDescriptorsKept; ++fd) checked(fcntl(fd, F_SETFD, 0), "fcntl");
  confine();
  execv(command.at(0).c_str(), pointers.data());
  throw std::system_error(errno, std::generic_category(), "execv");
}

}  // namespace erizo
