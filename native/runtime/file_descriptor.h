#pragma once

#include <unistd.h>

#include <cerrno>
#include <system_error>

#include "runtime/pinned.h"

namespace erizo {

// Returns a system call's result, or throws its errno.
inline int checked(int result, const char* call) {
  if (result < 0) throw std::system_error(errno, std::generic_category(), call);
  return result;
}

class FileDescriptor : Pinned {
 public:
  explicit FileDescriptor(int fd) : fd_(fd) {}
  ~FileDescriptor() { ::close(fd_); }

  int get() const { return fd_; }

 private:
  int fd_;
};

}  // namespace erizo
