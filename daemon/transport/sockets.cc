#include "daemon/transport/sockets.h"

#include <fmt/format.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <cstring>
#include <filesystem>

#include "base/text.h"

namespace breakwatch {
namespace {

template <typename Call>
auto Uninterrupted(Call call) {
  while (true) {
    try {
      return call();
    } catch (const zmq::error_t& error) {
      if (error.num() != EINTR) throw;
    }
  }
}

void AllowIpv6(zmq::socket_t& socket, const std::string& endpoint) {
  if (endpoint.starts_with("tcp://[")) socket.set(zmq::sockopt::ipv6, true);
}

// libzmq deletes whatever is at an ipc:// path, even a socket on which another process listens.
void RequireVacant(const std::string& endpoint) {
  constexpr std::string_view kIpc = "ipc://";
  if (!endpoint.starts_with(kIpc)) return;
  const std::string path = endpoint.substr(kIpc.size());
  std::error_code ignored;
  const std::filesystem::file_status status = std::filesystem::status(path, ignored);
  if (!std::filesystem::exists(status)) return;
  if (!std::filesystem::is_socket(status)) throw zmq::error_t(EEXIST);
  sockaddr_un address{.sun_family = AF_UNIX};
  path.copy(address.sun_path, sizeof address.sun_path - 1);
  const int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  const bool abandoned =
      connect(probe, reinterpret_cast<sockaddr*>(&address), sizeof address) != 0 &&
      errno == ECONNREFUSED;
  close(probe);
  if (!abandoned) throw zmq::error_t(EADDRINUSE);
}

}  // namespace

std::string Bind(zmq::socket_t& socket, const std::string& endpoint, const std::string& setting) {
  try {
    AllowIpv6(socket, endpoint);
    RequireVacant(endpoint);
    // ZeroMQ binds to addresses and interfaces, not to host names.
    constexpr std::string_view kLocalhost = "tcp://localhost:";
    socket.bind(endpoint.starts_with(kLocalhost)
                    ? "tcp://127.0.0.1:" + endpoint.substr(kLocalhost.size())
                    : endpoint);
  } catch (const zmq::error_t& error) {
    throw std::runtime_error(
        fmt::format("cannot listen on {} ({}): {}{}", endpoint, setting, error.what(),
                    error.num() == EADDRINUSE ? "; is another breakwatch running?" : ""));
  }
  return socket.get(zmq::sockopt::last_endpoint);
}

void Connect(zmq::socket_t& socket, const std::string& endpoint) {
  try {
    AllowIpv6(socket, endpoint);
    socket.connect(endpoint);
  } catch (const zmq::error_t& error) {
    throw std::invalid_argument(fmt::format("cannot connect to {}: {}; an endpoint looks like {}",
                                            Quoted(endpoint), error.what(),
                                            "tcp://127.0.0.1:7312"));
  }
}

void KeepAlive(zmq::socket_t& socket) {
  socket.set(zmq::sockopt::tcp_keepalive, 1);
  socket.set(zmq::sockopt::tcp_keepalive_idle, 30);
  socket.set(zmq::sockopt::tcp_keepalive_intvl, 10);
  socket.set(zmq::sockopt::tcp_keepalive_cnt, 3);
}

bool Receive(zmq::socket_t& socket, Frames& frames, std::size_t most) {
  frames.clear();
  do {
    zmq::message_t& frame = frames.size() > most ? frames.back() : frames.emplace_back();
    if (!Uninterrupted([&] { return socket.recv(frame, zmq::recv_flags::dontwait); })) return false;
  } while (frames.back().more());
  return true;
}

bool Send(zmq::socket_t& socket, Frames frames) {
  for (zmq::message_t& frame : frames) {
    const auto flags =
        zmq::send_flags::dontwait |
        (&frame == &frames.back() ? zmq::send_flags::none : zmq::send_flags::sndmore);
    if (!Uninterrupted([&] { return socket.send(frame, flags); })) return false;
  }
  return true;
}

bool Readable(zmq::socket_t& socket) {
  return (Uninterrupted([&] { return socket.get(zmq::sockopt::events); }) & ZMQ_POLLIN) != 0;
}

bool WaitReadable(zmq::socket_t& socket, std::chrono::milliseconds timeout) {
  zmq_pollitem_t item{socket.handle(), 0, ZMQ_POLLIN, 0};
  return zmq_poll(&item, 1, timeout.count()) > 0;
}

SocketMonitor::SocketMonitor(zmq::context_t& context, zmq::socket_t& socket, int kinds)
    : socket_(socket), events_(context, zmq::socket_type::pair) {
  const std::string endpoint = fmt::format("inproc://monitor-{}", socket.handle());
  if (zmq_socket_monitor(socket.handle(), endpoint.c_str(), kinds) != 0) throw zmq::error_t();
  events_.set(zmq::sockopt::linger, 0);
  events_.set(zmq::sockopt::rcvhwm, 0);  // A full queue would stop libzmq's thread.
  events_.connect(endpoint);
}

// libzmq would wait for ever to report a last event to a monitor that has gone.
SocketMonitor::~SocketMonitor() { zmq_socket_monitor(socket_.handle(), nullptr, 0); }

std::optional<SocketMonitor::Event> SocketMonitor::Next() {
  Frames frames;
  if (!Receive(events_, frames)) return std::nullopt;
  std::uint16_t kind = 0;
  std::int32_t value = 0;
  const char* bytes = frames.front().data<char>();
  std::memcpy(&kind, bytes, sizeof kind);
  std::memcpy(&value, bytes + sizeof kind, sizeof value);
  return Event{kind, value};
}

}  // namespace breakwatch
