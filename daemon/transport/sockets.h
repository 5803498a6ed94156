#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <vector>
#include <zmq.hpp>

// ZeroMQ calls that survive a signal, and whose errors say what was being done.

namespace breakwatch {

using Frames = std::vector<zmq::message_t>;

// `setting` names the endpoint in errors. Returns the endpoint with any wildcard port filled in.
std::string Bind(zmq::socket_t& socket, const std::string& endpoint, const std::string& setting);

// Throws std::invalid_argument if the endpoint is malformed.
void Connect(zmq::socket_t& socket, const std::string& endpoint);

// Makes a peer whose machine has vanished show as gone within about a minute.
void KeepAlive(zmq::socket_t& socket);

// Neither blocks. Receive replaces `frames` with the next message, if there is one; of those beyond
// the first `most`, it keeps only the last.
bool Receive(zmq::socket_t& socket, Frames& frames, std::size_t most = SIZE_MAX);
bool Send(zmq::socket_t& socket, Frames frames);

bool Readable(zmq::socket_t& socket);

// Returns false if the time runs out or a signal arrives.
bool WaitReadable(zmq::socket_t& socket, std::chrono::milliseconds timeout);

// What happens to a socket's connections. The socket must outlive this.
class SocketMonitor {
 public:
  struct Event {
    int kind = 0;  // A ZMQ_EVENT_ flag.
    int value = 0;
  };

  SocketMonitor(zmq::context_t& context, zmq::socket_t& socket, int kinds);
  SocketMonitor(const SocketMonitor&) = delete;
  SocketMonitor& operator=(const SocketMonitor&) = delete;
  ~SocketMonitor();

  // Does not block.
  std::optional<Event> Next();

  // To poll for the next one.
  void* handle() { return events_.handle(); }

 private:
  zmq::socket_t& socket_;
  zmq::socket_t events_;
};

template <typename... Texts>
Frames FramesOf(const Texts&... texts) {
  Frames frames;
  (frames.emplace_back(texts.data(), texts.size()), ...);
  return frames;
}

}  // namespace breakwatch
