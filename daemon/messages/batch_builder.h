#pragma once

#include <string>
#include <vector>

#include "breakwatch/v1/observation.pb.h"
#include "daemon/messages/observation.h"

namespace breakwatch {

// Gathers observations into a Batch of columns, in their order. A wide table or one long series
// becomes a single block, in which each name and each time stands once.
class BatchBuilder {
 public:
  void Add(const Observation& observation);

  // Leaves this empty.
  v1::Batch Take();

  std::size_t size() const { return rows_.size(); }
  // The batch is no larger than this.
  std::size_t most_bytes() const { return names_.size() + kMostBytesPerRow * size(); }

 private:
  static constexpr std::size_t kMostBytesPerRow = 48;

  struct Row {
    std::size_t name_start;
    std::size_t name_size;
    double value;
    std::optional<Stamp> stamp;
  };

  std::string_view NameOf(std::size_t row) const;
  bool Repeats(std::size_t first, std::size_t next, std::size_t width) const;

  std::string names_;
  std::vector<Row> rows_;
};

}  // namespace breakwatch
