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

  // Makes a connection if there is none, or throws NatsError. Call it now and then, from one
  // thread: libnats gives up for good after two refusals, or an error that it does not know.
  void Connect();
  bool connected() const;
  // What a server has lately said that this user may not do.
  std::optional<std::string> Refusal() const;

  // Throws NatsError.
  void Publish(const NatsMessage& message) const { Publish(message, message.reply); }
  void Publish(const NatsMessage& message, const std::string& reply) const;
  std::size_t largest_message() const;

 private:
  friend class Subscription;
  struct Handles;
  std::unique_ptr<Handles> handles_;
};

// For one thread at a time.
class Subscription {
 public:
  Subscription(const Nats& nats, std::string subject);

  std::optional<NatsMessage> Next(std::chrono::milliseconds wait);
  // Subscribes again if the connection has been replaced. Next does so by itself.
  void Renew();

 private:
  const Nats& nats_;
  std::string subject_;
  std::shared_ptr<void> connection_;
  std::unique_ptr<void, void (*)(void*)> handle_;
};

// Asks many questions at once. For one thread at a time.
class Requester {
 public:
  explicit Requester(const Nats& nats);

  // In the order of the questions; nothing for one that no one answered in time. Throws NatsError.
  std::vector<std::optional<NatsMessage>> Ask(const std::vector<NatsMessage>& questions,
                                              std::chrono::milliseconds patience);

  const Nats& nats() const { return nats_; }

 private:
  const Nats& nats_;
  std::string inbox_;
  Subscription answers_;
  std::uint64_t asked_ = 0;
};

}  // namespace breakwatch
