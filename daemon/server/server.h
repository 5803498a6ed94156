#pragma once

#include <functional>
#include <memory>

#include "breakwatch/v1/control.pb.h"
#include "config/settings.h"

namespace breakwatch {

// The daemon: its sockets, timers and signals on one event loop, around a backend.
class Server {
 public:
  // Called at the start and at each SIGHUP. It throws if the settings are bad.
  using ReadSettings = std::function<Settings()>;

  // Recovers the state and binds the sockets, or throws.
  explicit Server(const ReadSettings& read_settings);
  ~Server();

  // Serves until SIGINT, SIGTERM or Stop. Then it works off what has already arrived, publishes the
  // events of that, stores its state and returns. A second signal cuts this short.
  void Run();

  // From any thread.
  void Stop();

  // As bound: wildcard ports are filled in.
  const v1::Endpoints& endpoints() const;

 private:
  class Loop;
  std::unique_ptr<Loop> loop_;
};

}  // namespace breakwatch
