#pragma once

#include <functional>

#include "daemon/client/control_client.h"

namespace breakwatch {

// Delivers a daemon's events in order, each once. PUB may drop any message, so whatever the
// subscription does not bring in sequence is fetched from the daemon's log.
class EventStream {
 public:
  using Handler = std::function<void(const v1::Event&)>;
  using Warn = std::function<void(const std::string&)>;

  // Starts after the event numbered `since`. `warn` hears of events that are gone for good.
  EventStream(ControlClient& client, std::uint64_t since, Handler handler, Warn warn);

  // Delivers what the daemon has stored. Throws NoAnswerError.
  void CatchUp();

  // Waits up to `timeout` for live events and delivers them. Throws NoAnswerError.
  void Follow(std::chrono::milliseconds timeout);

 private:
  void Subscribe();
  void Deliver(const v1::Event& event);
  bool InStep(const v1::Event& heartbeat) const;

  ControlClient& client_;
  std::string endpoint_;
  zmq::socket_t subscription_;
  std::uint64_t position_;
  std::string log_id_;
  bool in_touch_ = false;  // The last request was answered, so live events are from the same log.
  Handler handler_;
  Warn warn_;
};

}  // namespace breakwatch
