#pragma once

#include <chrono>
#include <stdexcept>
#include <string>

#include "breakwatch/v1/control.pb.h"
#include "daemon/client/connection.h"
#include "daemon/transport/curve.h"

namespace breakwatch {

class NoAnswerError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// The daemon cannot serve the request now, but may later.
class TryAgainError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// One request at a time to a daemon's control socket. A request that a broken connection may have
// swallowed is sent again as soon as there is a new one.
class ControlClient {
 public:
  static constexpr std::chrono::seconds kUsualPatience{5};

  // Throws std::invalid_argument.
  explicit ControlClient(const Connection& connection);

  // Throws NoAnswerError if the time runs out, TryAgainError, and std::runtime_error if the reply
  // is any other error or the daemon refuses this client's key.
  v1::Reply Ask(v1::Request request, std::chrono::milliseconds patience = kUsualPatience);

  // The same in steps. Await can be called again after it throws; Repeat keeps the request's id.
  void Begin(v1::Request request);
  void Repeat();
  v1::Reply Await(std::chrono::milliseconds patience);

  v1::Status Status();

  // A new socket, connected to another of the daemon's endpoints. If that listens on every
  // interface, it is reached at the control socket's host.
  zmq::socket_t Open(zmq::socket_type type, const std::string& bound);

  // Whether the connection has broken and is not yet back.
  bool cut_off() const { return cut_off_; }
  // Whether it has broken since the last call, in which case the daemon may be a new one.
  bool TakeBreak();

 private:
  void Prepare(zmq::socket_t& socket) const;
  void FollowConnection();

  std::string endpoint_;
  std::optional<KeyPair> key_;
  std::string server_key_;
  zmq::context_t context_;
  zmq::socket_t socket_;
  SocketMonitor monitor_;
  std::uint64_t last_id_ = 0;
  std::string request_;
  bool cut_off_ = false;
  bool broke_ = false;
  bool handshake_failed_ = false;
};

}  // namespace breakwatch
