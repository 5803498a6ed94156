#include "daemon/server/recovery_notice.h"

// Boost 1.74's Asio uses std::exchange without including this.
#include <utility>

#include <fmt/format.h>

#include <boost/asio/io_context.hpp>
#include <boost/asio/steady_timer.hpp>

#include "daemon/runtime/log.h"
#include "daemon/web/http_server.h"

namespace breakwatch {
namespace {

void Serve(const std::stop_token& stop, const Settings& settings, const Tls& tls) {
  using namespace std::chrono_literals;
  boost::asio::io_context loop;
  const std::stop_callback stopper(stop, [&] { loop.stop(); });
  std::optional<HttpServer> server;
  const auto refuse = [](const HttpRequest& request) {
    HttpResponse response = request.path == "/healthz"
                                ? HttpResponse{503, "text/plain; charset=utf-8", "recovering\n"}
                                : HttpError(503, "it is recovering its state; try again soon");
    response.headers["Retry-After"] = "1";
    return std::optional(response);
  };
  boost::asio::steady_timer timer(loop, 100ms);
  timer.async_wait([&](const boost::system::error_code& /*error*/) {
    LogInfo(fmt::format("recovering the state in {}", settings.state_dir.value_or("")));
    try {
      if (settings.http)
        server.emplace(loop, *settings.http, settings.limits, tls, HttpHandlers{refuse, {}});
    } catch (const std::runtime_error&) {
      // The daemon will say so itself when it binds the port.
    }
  });
  loop.run();
}

}  // namespace

RecoveryNotice::RecoveryNotice(const Settings& settings, const Tls& tls) {
  if (settings.state_dir) thread_ = std::jthread(Serve, std::cref(settings), std::cref(tls));
}

}  // namespace breakwatch
