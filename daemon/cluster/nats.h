#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "config/settings.h"

// Core NATS, over libnats.

namespace breakwatch {

// Something that may well work when it is tried again.
class NatsError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

struct NatsMessage {
  std::string subject;
  std::string data;
  std::string id;              // The header Nats-Msg-Id.
  std::string reply;           // Where an answer goes.
  std::string status;          // Set by a server in place of an answer, such as 404.
  std::uint64_t sequence = 0;  // Its place in the stream that it was read from.
};

// A connection that mends itself. Thread-safe.
class Nats {
 public:
  // Reads the credentials and certificates. Throws std::invalid_argument for those, and
  // std::runtime_error if libnats is not installed.
  Nats(const Cluster& settings, const std::string& name);
  ~Nats();

  // Makes the first connection, or throws NatsError. Only after it may other threads use this.
  void Connect();
  bool connected() const;

  // Throws NatsError.
  void Publish(const NatsMessage& message) const;
  std::size_t largest_message() const;

 private:
  friend class Subscription;
  struct Handles;
  std::unique_ptr<Handles> handles_;
};

// For one thread at a time.
class Subscription {
 public:
  Subscription(const Nats& nats, const std::string& subject);

  std::optional<NatsMessage> Next(std::chrono::milliseconds wait);

 private:
  std::unique_ptr<void, void (*)(void*)> handle_;
};

// Asks many questions at once. For one thread at a time.
class Requester {
 public:
  explicit Requester(const Nats& nats);

  // In the order of the questions; nothing for one that no one answered in time. Throws NatsError.
  std::vector<std::optional<NatsMessage>> Ask(std::vector<NatsMessage> questions,
                                              std::chrono::milliseconds patience);

 private:
  const Nats& nats_;
  std::string inbox_;
  Subscription answers_;
  std::uint64_t asked_ = 0;
};

}  // namespace breakwatch
