#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "daemon/tables/reporter.h"
#include "daemon/tables/spool.h"
#include "daemon/tables/table_reader.h"

namespace breakwatch::tables {

// Holds a table's values until Release, and then hands them on, sorted if they need it. Values that
// come after that are handed on at once. Each frequency of each series has its own order.
class RowSorter {
 public:
  using Receiver = std::function<void(const TableValue&)>;

  // `reporter` must outlive this.
  RowSorter(RowOrder order, Reporter& reporter, Receiver receiver)
      : order_(order), reporter_(reporter), receiver_(std::move(receiver)) {}

  void Add(const TableValue& value);
  void Release();

  bool NewestFirst() const { return back_ > 2 * forward_; }
  bool Shuffled() const { return 20 * disorder_.behind > forward_; }
  // Once they are released, this is of the values as they were handed on.
  const Disorder& disorder() const { return disorder_; }

 private:
  struct Times {
    std::int64_t previous = INT64_MIN;
    std::int64_t latest = INT64_MIN;
  };

  bool Count(const TableValue& value);
  bool MustSort();

  RowOrder order_;
  Reporter& reporter_;
  Receiver receiver_;
  std::optional<Spool> held_{std::in_place};
  std::vector<Times> times_;
  std::int64_t latest_of_all_ = INT64_MIN;
  std::uint64_t forward_ = 0;  // Steps from one value to the next.
  std::uint64_t back_ = 0;
  Disorder disorder_;
};

}  // namespace breakwatch::tables
