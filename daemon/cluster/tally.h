#pragma once

#include <array>
#include <map>
#include <mutex>

#include "breakwatch/v1/control.pb.h"
#include "daemon/engine/fate.h"

namespace breakwatch {

// The highest counters that this node has seen of each partition, and its own part in them. A
// partition's own counters go back to its checkpoint in a takeover, but these never fall.
// Thread-safe.
class Tally {
 public:
  // Of a checkpoint, or a worker's answer.
  void See(int partition, const Counters& counters);
  // After this node's own work. Only what goes beyond all that it has seen is its share.
  void Earn(int partition, const Counters& counters);
  void Earn(v1::Kind event);

  // Adds to the counters of the status, and to those of its share.
  void AddTo(v1::Status& status) const;

 private:
  // Returns the rise.
  Counters Raise(int partition, const Counters& counters);

  mutable std::mutex mutex_;
  std::map<int, Counters> highest_;
  Counters own_;
  std::array<std::uint64_t, v1::Kind_ARRAYSIZE> events_{};
};

}  // namespace breakwatch
