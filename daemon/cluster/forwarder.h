#pragma once

#include <condition_variable>

#include "daemon/cluster/membership.h"
#include "daemon/cluster/partition_batch.h"
#include "daemon/runtime/background_task.h"

namespace breakwatch {

// Takes batches and bookmarks on the server's thread, and stores them in JetStream on its own, in
// order. What cannot be stored is tried again, and never dropped.
class Forwarder {
 public:
  // The sequence number of the last message that this node has stored in each partition.
  using Stored = std::map<int, std::uint64_t>;
  // Called on the server's thread: with nothing if the batch is not stored as yet.
  using Done = std::function<void(const std::optional<Stored>&)>;

  Forwarder(Node& node, Post post);

  void Send(PartitionBatch batch, Done done);
  void SetBookmark(const std::string& name, const std::string& bookmark);

  // Tells all who wait that their batches are not stored.
  void Disappoint();

  bool Congested() const;
  bool Idle() const;

  // Why nothing could be stored, if that has lasted longer than an election does.
  std::optional<std::string> Fault() const;

 private:
  using Clock = std::chrono::steady_clock;
  class Sending;

  void Complete(std::uint64_t count, const Stored& stored);

  Node& node_;
  Post post_;
  std::deque<std::pair<std::uint64_t, Done>> waiting_;  // For the server's thread alone.

  mutable std::mutex mutex_;
  std::condition_variable filled_;
  PartitionBatch queued_;
  std::uint64_t count_ = 0;  // Of batches so far.
  Bookmarks bookmarks_;
  bool sending_ = false;
  std::string error_;
  Clock::time_point failing_since_;

  BackgroundThread thread_;
};

}  // namespace breakwatch
