#pragma once

#include <chrono>
#include <stdexcept>
#include <string>

#include "breakwatch/v1/control.pb.h"
#include "daemon/transport/sockets.h"

namespace breakwatch {

class NoAnswerError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// One request at a time to a daemon's control socket.
class ControlClient {
 public:
  static constexpr std::chrono::seconds kUsualPatience{5};

  explicit ControlClient(std::string endpoint);

  // Throws NoAnswerError if the time runs out, and std::runtime_error if the reply is an error.
  v1::Reply Ask(v1::Request request, std::chrono::seconds patience = kUsualPatience);

  v1::Status Status();

  // One of the daemon's other endpoints as seen from here: if it listens on every interface, it is
  // reached at the control socket's host.
  std::string Reachable(const std::string& bound) const;

  zmq::context_t& context() { return context_; }

 private:
  std::string endpoint_;
  zmq::context_t context_;
  zmq::socket_t socket_;
  std::uint64_t last_id_ = 0;
};

}  // namespace breakwatch
