#pragma once

#include <optional>
#include <string>

namespace breakwatch {

// How a client reaches a daemon.
struct Connection {
  std::string endpoint;  // Of the control socket.
  // For CURVE: the client's own .key file, and the daemon's public key or .pub file.
  std::optional<std::string> key_file;
  std::optional<std::string> server_key;
};

}  // namespace breakwatch
