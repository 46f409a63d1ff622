#include "recording/pipe_writer.h"

#include <sys/socket.h>

namespace erizo {

void PipeWriter::write(Bytes bytes) {
  overflowed_ = overflowed_ || backlog_ + bytes.size() > kMaxBacklog;
  if (overflowed_) return;
  if (chunks_.empty() || chunks_.back().size() >= kChunkSize) chunks_.emplace_back();
  append(chunks_.back(), bytes);
  backlog_ += bytes.size();
}

PipeWriter::State PipeWriter::flush(Time now) {
  while (!chunks_.empty()) {
    const Bytes rest = Bytes(chunks_.front()).subspan(sentOfFirst_);
    const ssize_t sent =
        send(socket_->get(), rest.data(), rest.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
    if (sent < 0 && (errno == EPIPE || errno == ECONNRESET)) return State::kClosed;
    if (sent < 0) break;
    lastProgress_ = now;
    backlog_ -= sent;
    sentOfFirst_ += sent;
    if (sentOfFirst_ < chunks_.front().size()) continue;
    chunks_.pop_front();
    sentOfFirst_ = 0;
  }
  if (chunks_.empty()) lastProgress_ = now;
  if (overflowed_ || now - lastProgress_ >= kPatience) return State::kStalled;
  return chunks_.empty() ? State::kDrained : State::kBehind;
}

}  // namespace erizo
