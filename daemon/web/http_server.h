#pragma once

#include "config/settings.h"
#include "daemon/web/http.h"
#include "daemon/web/tls.h"

namespace boost::asio {
class io_context;
}

namespace breakwatch {

// HTTP/1.1 on an event loop, within the limits on size, time and connections.
class HttpServer {
 public:
  // Binds HOST:PORT, or throws std::runtime_error. `limits` and `tls` must last while the loop
  // runs, and each connection takes them as they are then.
  HttpServer(boost::asio::io_context& loop, const std::string& address, const Limits& limits,
             const Tls& tls, HttpHandlers handlers);
  ~HttpServer();

  // As bound: a wildcard port is filled in.
  std::string address() const;

 private:
  class Listener;
  std::unique_ptr<Listener> listener_;
};

}  // namespace breakwatch
