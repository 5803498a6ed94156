#pragma once

#include <optional>
#include <string>
#include <zmq.hpp>

#include "daemon/transport/rights.h"
#include "daemon/transport/sockets.h"

// CURVE keys, in Z85, and their files. No message here ever quotes what a key file holds.

namespace breakwatch {

struct KeyPair {
  std::string public_key;
  std::string secret_key;
};

// Writes STEM.key, which only its owner can read, and STEM.pub. Throws std::runtime_error rather
// than replace either. Returns the public key.
std::string GenerateKeyFiles(const std::string& stem);

// These throw std::invalid_argument. `setting` names the source in errors.
KeyPair ReadKeyPair(const std::string& path, const std::string& setting);
std::string ReadPublicKey(const std::string& key_or_path, const std::string& setting);

// Call before binding or connecting. `domain` is the socket's setting, such as listen.ingest.
void ServeWithCurve(zmq::socket_t& socket, const KeyPair& own, const std::string& domain);
void ConnectWithCurve(zmq::socket_t& socket, const KeyPair& own, const std::string& server_key);

// Where libzmq asks whether a client may connect (ZeroMQ RFC 27). A REP socket must be bound here
// before any other, or every client that knows the daemon's public key gets in.
inline const std::string kAuthenticationEndpoint = "inproc://zeromq.zap.01";

struct Admission {
  Frames reply;
  std::optional<std::string> refusal;  // For the log.
};
Admission Authenticate(const Frames& request, const Grants& keys);

// Those of the client that sent a message, as they stand now.
Rights RightsOf(const zmq::message_t& message, const Grants& keys);

}  // namespace breakwatch
