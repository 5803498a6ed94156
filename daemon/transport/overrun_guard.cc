#include "daemon/transport/overrun_guard.h"

#include <fcntl.h>
#include <linux/tcp.h>
#include <netinet/in.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

namespace breakwatch {
namespace {

// For the handshake, frames' headers, and messages that libzmq has read but not yet passed on.
constexpr std::int64_t kSlack = 1 << 20;

// Never too many; 0 if this is no TCP socket.
std::int64_t BytesRead(int descriptor) {
  tcp_info info{};
  socklen_t size = sizeof info;
  int unread = 0;
  if (getsockopt(descriptor, IPPROTO_TCP, TCP_INFO, &info, &size) != 0 ||
      ioctl(descriptor, FIONREAD, &unread) != 0) {
    return 0;
  }
  return static_cast<std::int64_t>(info.tcpi_bytes_received) - unread;
}

// libzmq's thread can close the descriptor at any time, and its number go to a new connection. A
// copy stays with one connection, which the count of bytes then identifies.
bool HangUp(int descriptor, std::int64_t bytes_read) {
  const int copy = fcntl(descriptor, F_DUPFD_CLOEXEC, 0);
  if (copy < 0) return false;
  const bool cut = BytesRead(copy) >= bytes_read && shutdown(copy, SHUT_RDWR) == 0;
  close(copy);
  return cut;
}

}  // namespace

OverrunGuard::OverrunGuard(zmq::context_t& context, zmq::socket_t& socket, std::int64_t most_bytes)
    : socket_(socket),
      monitor_(context, socket, ZMQ_EVENT_ACCEPTED | ZMQ_EVENT_DISCONNECTED),
      most_bytes_(most_bytes) {}

void OverrunGuard::NoteMessage(const zmq::message_t& frame) {
  // One that is not listed yet starts out as heard.
  const auto found = connections_.find(zmq_msg_get(frame.handle(), ZMQ_SRCFD));
  if (found != connections_.end()) found->second.heard = true;
}

void OverrunGuard::FollowConnections() {
  while (const std::optional<SocketMonitor::Event> event = monitor_.Next()) {
    if (event->kind == ZMQ_EVENT_ACCEPTED) {
      connections_[event->value] = {.heard = true};
    } else {
      connections_.erase(event->value);
    }
  }
}

int OverrunGuard::Check() {
  FollowConnections();
  std::vector<int> cut;
  for (auto& [descriptor, connection] : connections_) {
    const std::int64_t read = BytesRead(descriptor);
    const std::int64_t limit = connection.read_by_last_message + most_bytes_ + kSlack;
    // While whole messages wait to be read, the bytes may be theirs.
    if (std::exchange(connection.heard, false)) {
      connection.read_by_last_message = read;
    } else if (read > limit && !Readable(socket_) && HangUp(descriptor, limit)) {
      cut.push_back(descriptor);
    }
  }
  for (const int descriptor : cut) connections_.erase(descriptor);
  return static_cast<int>(cut.size());
}

}  // namespace breakwatch
