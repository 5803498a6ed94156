#include "daemon/client/control_client.h"

#include <fmt/format.h>

namespace breakwatch {

ControlClient::ControlClient(std::string endpoint)
    : endpoint_(std::move(endpoint)), socket_(context_, zmq::socket_type::dealer) {
  socket_.set(zmq::sockopt::linger, 0);
  Connect(socket_, endpoint_);
}

v1::Reply ControlClient::Ask(v1::Request request, std::chrono::seconds patience) {
  using Clock = std::chrono::steady_clock;
  request.set_id(++last_id_);
  Send(socket_, FramesOf(request.SerializeAsString()));
  Frames frames;
  for (const auto deadline = Clock::now() + patience; Clock::now() < deadline;) {
    WaitReadable(socket_,
                 std::max(std::chrono::ceil<std::chrono::milliseconds>(deadline - Clock::now()),
                          std::chrono::milliseconds(0)));
    v1::Reply reply;
    // Replies to requests that were given up on may still arrive.
    if (!Receive(socket_, frames) || !reply.ParseFromString(frames.back().to_string()) ||
        reply.id() != last_id_) {
      continue;
    }
    if (reply.has_error()) throw std::runtime_error(reply.error());
    return reply;
  }
  throw NoAnswerError(fmt::format(
      "no answer from {} in {} s; is `breakwatch serve` running, with that as its control socket?",
      endpoint_, patience.count()));
}

v1::Status ControlClient::Status() {
  v1::Request request;
  request.mutable_status();
  return Ask(request).status();
}

std::string ControlClient::Reachable(const std::string& bound) const {
  if (!bound.starts_with("tcp://0.0.0.0:") && !bound.starts_with("tcp://[::]:")) return bound;
  const std::string host = endpoint_.starts_with("tcp://")
                               ? endpoint_.substr(0, endpoint_.rfind(':'))
                               : "tcp://127.0.0.1";
  return host + bound.substr(bound.rfind(':'));
}

}  // namespace breakwatch
