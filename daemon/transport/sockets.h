#pragma once

#include <chrono>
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

// Neither blocks. Receive replaces `frames` with the next message, if there is one.
bool Receive(zmq::socket_t& socket, Frames& frames);
bool Send(zmq::socket_t& socket, Frames frames);

bool Readable(zmq::socket_t& socket);

// Returns false if the time runs out or a signal arrives.
bool WaitReadable(zmq::socket_t& socket, std::chrono::milliseconds timeout);

template <typename... Texts>
Frames FramesOf(const Texts&... texts) {
  Frames frames;
  (frames.emplace_back(texts.data(), texts.size()), ...);
  return frames;
}

}  // namespace breakwatch
