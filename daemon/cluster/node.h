#pragma once

#include <mutex>

#include "daemon/cluster/layout.h"
#include "daemon/cluster/tally.h"

namespace breakwatch {

// What the threads of one node share. Thread-safe.
class Node {
 public:
  // The settings as the cluster needs them.
  struct Rules {
    explicit Rules(const Settings& from);

    Settings settings;
    Partitioner partition_of;
    std::string text;  // For a Piece.
  };

  // Throws as Nats does. It does not connect.
  explicit Node(const Settings& settings);

  std::shared_ptr<const Rules> rules() const;
  void set_rules(std::shared_ptr<const Rules> rules);

  // The host's name and a random part; it can stand in a subject.
  const std::string id;
  const Layout layout;
  Nats nats;
  Tally tally;
  std::string log_id;  // Set on joining, before any other thread starts.

 private:
  mutable std::mutex mutex_;
  std::shared_ptr<const Rules> rules_;
};

}  // namespace breakwatch
