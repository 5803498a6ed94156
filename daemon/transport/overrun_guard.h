#pragma once

#include <absl/container/flat_hash_map.h>

#include <cstdint>

#include "daemon/transport/sockets.h"

namespace breakwatch {

// Hangs up on a TCP connection whose message does not end.
//
// libzmq limits each frame but not their number, and shows nothing of a message until it holds all
// of it. So this asks the kernel how much libzmq has read from each connection since a message last
// came from it. ZMTP pings count too, so a peer that sends nothing else must reconnect after
// months.
class OverrunGuard {
 public:
  // Make it before `socket` is bound. The socket must outlive it.
  OverrunGuard(zmq::context_t& context, zmq::socket_t& socket, std::int64_t most_bytes);

  // Call with a frame of each message that is read from the socket.
  void NoteMessage(const zmq::message_t& frame);

  // Call many times a second. Returns the number of connections that it cut. It uses the socket.
  int Check();

 private:
  struct Connection {
    std::int64_t read_by_last_message = 0;
    bool heard = false;  // Since the last check.
  };

  void FollowConnections();

  zmq::socket_t& socket_;
  SocketMonitor monitor_;
  std::int64_t most_bytes_;
  absl::flat_hash_map<int, Connection> connections_;  // By descriptor.
};

}  // namespace breakwatch
