#include "daemon/client/control_client.h"

#include <fmt/format.h>

#include <array>

#include "base/text.h"

namespace breakwatch {
namespace {

constexpr std::string_view kKeyHint =
    "if it uses CURVE, give --key and --server-key, and otherwise neither. Is that its control "
    "socket?";

}  // namespace

ControlClient::ControlClient(const Connection& connection)
    : endpoint_(connection.endpoint),
      socket_(context_, zmq::socket_type::dealer),
      monitor_(context_, socket_,
               ZMQ_EVENT_DISCONNECTED | ZMQ_EVENT_HANDSHAKE_SUCCEEDED |
                   ZMQ_EVENT_HANDSHAKE_FAILED_AUTH | ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL |
                   ZMQ_EVENT_HANDSHAKE_FAILED_NO_DETAIL) {
  if (connection.key_file.has_value() != connection.server_key.has_value()) {
    throw std::invalid_argument("--key and --server-key go together");
  }
  if (connection.key_file && connection.server_key) {
    key_ = ReadKeyPair(*connection.key_file, "--key");
    server_key_ = ReadPublicKey(*connection.server_key, "--server-key");
  }
  Prepare(socket_);
  Connect(socket_, endpoint_);
}

void ControlClient::Prepare(zmq::socket_t& socket) const {
  socket.set(zmq::sockopt::linger, 0);
  KeepAlive(socket);
  if (key_) ConnectWithCurve(socket, *key_, server_key_);
}

v1::Reply ControlClient::Ask(v1::Request request, std::chrono::milliseconds patience) {
  Begin(std::move(request));
  return Await(patience);
}

void ControlClient::Begin(v1::Request request) {
  request_.clear();
  FollowConnection();
  request.set_id(++last_id_);
  request_ = request.SerializeAsString();
  Repeat();
}

void ControlClient::Repeat() {
  if (!cut_off_ && !request_.empty()) Send(socket_, FramesOf(request_));
}

void ControlClient::FollowConnection() {
  while (const std::optional<SocketMonitor::Event> next = monitor_.Next()) {
    const int event = next->kind;
    if (event == ZMQ_EVENT_HANDSHAKE_FAILED_AUTH) {
      throw std::runtime_error(fmt::format(
          "the daemon at {} refuses this key; add it to security.clients there", endpoint_));
    }
    if (event == ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL) {
      throw std::runtime_error(
          fmt::format("the daemon at {} refuses the handshake; {}", endpoint_, kKeyHint));
    }
    if (event == ZMQ_EVENT_DISCONNECTED) {
      cut_off_ = broke_ = true;
      continue;
    }
    handshake_failed_ = event != ZMQ_EVENT_HANDSHAKE_SUCCEEDED;
    if (!handshake_failed_ && std::exchange(cut_off_, false)) Repeat();
  }
}

v1::Reply ControlClient::Await(std::chrono::milliseconds patience) {
  using Clock = std::chrono::steady_clock;
  Frames frames;
  for (const auto deadline = Clock::now() + patience; Clock::now() < deadline;) {
    const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline - Clock::now());
    std::array<zmq_pollitem_t, 2> items{
        {{socket_.handle(), 0, ZMQ_POLLIN, 0}, {monitor_.handle(), 0, ZMQ_POLLIN, 0}}};
    zmq_poll(items.data(), items.size(), std::max<long>(left.count(), 0));
    FollowConnection();
    v1::Reply reply;
    // Replies to requests that were given up on may still arrive. One that was too large to be
    // read has no id.
    if (!Receive(socket_, frames) || !reply.ParseFromString(frames.back().to_string()) ||
        (reply.id() != last_id_ && reply.id() != 0)) {
      continue;
    }
    if (reply.retry()) throw TryAgainError(reply.error());
    if (reply.has_error()) throw std::runtime_error(reply.error());
    return reply;
  }
  throw NoAnswerError(
      handshake_failed_
          ? fmt::format("the daemon at {} breaks off the handshake; {}", endpoint_, kKeyHint)
          : fmt::format("no answer from {} in {}; is `breakwatch serve` running, with that as its "
                        "control socket?",
                        endpoint_,
                        FormatDuration(std::chrono::duration<double>(patience).count())));
}

bool ControlClient::TakeBreak() {
  request_.clear();
  FollowConnection();
  return std::exchange(broke_, false);
}

v1::Status ControlClient::Status() {
  v1::Request request;
  request.mutable_status();
  return Ask(request).status();
}

zmq::socket_t ControlClient::Open(zmq::socket_type type, const std::string& bound) {
  std::string endpoint = bound;
  if (bound.starts_with("tcp://0.0.0.0:") || bound.starts_with("tcp://[::]:")) {
    const bool tcp = endpoint_.starts_with("tcp://");
    endpoint = tcp ? endpoint_.substr(0, endpoint_.rfind(':')) : "tcp://127.0.0.1";
    endpoint += bound.substr(bound.rfind(':'));
  }
  zmq::socket_t socket(context_, type);
  Prepare(socket);
  Connect(socket, endpoint);
  return socket;
}

}  // namespace breakwatch
