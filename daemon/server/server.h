#pragma once

#include <memory>

#include "breakwatch/v1/control.pb.h"
#include "config/settings.h"

namespace breakwatch {

// The daemon: three sockets, a timer and the signals on one event loop, and a second thread for
// classifications.
class Server {
 public:
  // Binds the sockets, or throws std::runtime_error.
  explicit Server(const Settings& settings);
  ~Server();

  // Serves until SIGINT, SIGTERM or Stop. Then it works off what has already arrived, publishes the
  // events of that, and returns. A second signal cuts this short.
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
