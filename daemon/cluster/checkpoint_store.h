#pragma once

#include "daemon/cluster/layout.h"

namespace breakwatch {

// One partition's checkpoints in JetStream. Each is written once, under subjects that name its
// position and its writer, so two workers that both think they have the partition cannot spoil each
// other's. All methods throw NatsError.
class CheckpointStore {
 public:
  CheckpointStore(JetStream& jetstream, const Layout& layout, int partition);

  // The whole checkpoint with the highest position, if there is one.
  std::optional<std::string> Load();

  // Then drops all but the last two checkpoints, and the observations that both cover.
  void Save(std::uint64_t position, std::string_view bytes, std::size_t largest_message);

 private:
  // Whether each has its index, which is written last; by position and subject.
  using Listing = std::map<std::pair<std::uint64_t, std::string>, bool, std::greater<>>;

  Listing List();
  std::optional<std::string> Read(const std::string& subject);

  JetStream& jetstream_;
  Stream stream_;
  Stream observations_;
  std::string prefix_;
};

}  // namespace breakwatch
