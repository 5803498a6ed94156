#pragma once

#include <cstdint>
#include <cstdio>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "daemon/tables/cell_time.h"

namespace breakwatch::tables {

// One value of a table, as small as it can be held.
struct TableValue {
  double value = 0;
  std::int64_t ticks = INT64_MIN;
  std::uint64_t position = 0;  // Among the values of the spool, which sets it.
  std::uint32_t series = 0;
  std::uint32_t line = 0;
  Calendar calendar : 8 = Calendar::kCounter;
  Frequency frequency : 8 = Frequency::kAnnual;
  bool present = false;
  bool stamped = false;
  bool summary = false;  // Marked as the whole year's figure, so it may stand alone among months.

  Stamp stamp() const { return {calendar, ticks}; }
};

// Holds any number of values in bounded memory, and gives them back in either of two orders. What
// does not fit goes to a temporary file in runs, which are merged: an external merge sort. All
// methods throw std::runtime_error if that file fails.
class Spool {
 public:
  // By time, values of one time stay in the order in which they were added.
  enum class Order { kAdded, kTime };

  // 20 MiB, and half as much again for a moment while it grows.
  static constexpr std::size_t kValuesInMemory = 1 << 19;

  explicit Spool(std::size_t capacity = kValuesInMemory) : capacity_(capacity) {}

  // Not after Visit.
  void Add(const TableValue& value);
  void Visit(Order order, const std::function<void(const TableValue&)>& visit);

 private:
  void Write(std::uint64_t at, std::span<const TableValue> values);
  void Read(std::uint64_t at, std::span<TableValue> values);
  void Merge(const std::function<void(const TableValue&)>& visit);

  std::size_t capacity_;  // Also the length of each run but the last.
  std::vector<TableValue> memory_;
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_{nullptr, nullptr};
  std::uint64_t count_ = 0;
  std::uint64_t written_ = 0;
  Order order_ = Order::kAdded;  // Within each run.
};

}  // namespace breakwatch::tables
