#pragma once

#include "daemon/server/socket_reader.h"

#include <set>

#include "daemon/backend/service.h"
#include "daemon/server/credentials.h"
#include "daemon/transport/overrun_guard.h"

namespace breakwatch {

// The daemon's ZeroMQ sockets, on an event loop.
class Gateway {
 public:
  // Binds the sockets, or throws std::runtime_error. The references must outlive this.
  Gateway(boost::asio::io_context& loop, const Settings& settings, const Credentials& credentials,
          Service& service, ThrottledLog& warnings);

  // Reads whatever has come, unless it must be held back. Call it when that may have changed.
  void Wake();
  void StopReading() { stopped_ = true; }

  // Call many times a second, and then Wake.
  void Tick();

  void Publish(const v1::Event& event);

  // As bound: wildcard ports are filled in.
  const v1::Endpoints& endpoints() const { return endpoints_; }

 private:
  std::string Open(zmq::socket_t& socket, const std::string& endpoint, const std::string& setting);
  std::optional<std::string> Excess(const Frames& message) const;
  Rights RightsOfSender(const zmq::message_t& frame) const;
  void OnIngest(Frames& message);
  void OnControl(Frames& message);
  void OnAuthentication(const Frames& message);

  const Settings& settings_;
  const Credentials& credentials_;
  Service& service_;
  ThrottledLog& warnings_;
  bool stopped_ = false;

  zmq::context_t context_;
  zmq::socket_t authentication_{context_, zmq::socket_type::rep};
  zmq::socket_t ingest_{context_, zmq::socket_type::pull};
  zmq::socket_t alerts_{context_, zmq::socket_type::pub};
  zmq::socket_t control_{context_, zmq::socket_type::router};
  OverrunGuard ingest_guard_;
  OverrunGuard control_guard_;
  v1::Endpoints endpoints_;
  SocketReader authentication_reader_;
  SocketReader ingest_reader_;
  SocketReader control_reader_;
};

}  // namespace breakwatch
