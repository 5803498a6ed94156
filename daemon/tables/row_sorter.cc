#include "daemon/tables/row_sorter.h"

#include <algorithm>

namespace breakwatch::tables {
namespace {

// The entry for a value's series and frequency.
template <typename Entry>
Entry& EntryOf(const TableValue& value, std::vector<Entry>& entries) {
  const std::size_t index = value.series * kFrequencies + static_cast<std::size_t>(value.frequency);
  if (index >= entries.size()) entries.resize(index + 1);
  return entries[index];
}

}  // namespace

// Returns whether the value is older than one before it.
bool RowSorter::Count(const TableValue& value) {
  ++disorder_.values;
  if (!value.present) ++disorder_.missing;
  if (!value.stamped) return false;
  auto& [previous, latest] = EntryOf(value, times_);
  if (previous != INT64_MIN && value.ticks != previous)
    ++(value.ticks > previous ? forward_ : back_);
  if (value.ticks <= latest) ++(value.ticks < latest ? disorder_.behind : disorder_.repeated);
  if (value.ticks > latest && value.ticks < latest_of_all_) ++disorder_.trailing;
  latest_of_all_ = std::max(latest_of_all_, value.ticks);
  previous = value.ticks;
  latest = std::max(latest, value.ticks);
  return value.ticks < latest;
}

void RowSorter::Add(const TableValue& value) {
  const bool behind = Count(value);
  if (held_) return held_->Add(value);
  if (behind && order_ == RowOrder::kAuto && reporter_.FirstOf("behind")) {
    reporter_.Note(value.line, fmt::format("the time goes back to {} and is passed on so; --order "
                                           "sort reads the whole table and sorts it",
                                           FormatStamp(value.stamp())));
  }
  receiver_(value);
}

// A value that goes back to a time that has come before is a revision, and belongs where it is. In
// order of time, those stand right after the value that they revise.
bool RowSorter::MustSort() {
  // A group cannot hold the rounds of so many values until its last member comes.
  constexpr std::uint64_t kMostTrailing = 1'000'000;
  if (order_ == RowOrder::kKeep) return false;
  if (disorder_.behind == 0) return order_ == RowOrder::kSort || disorder_.trailing > kMostTrailing;
  struct First {
    std::int64_t ticks = INT64_MIN;
    std::uint64_t position = 0;
    std::uint32_t line = 0;
  };
  std::vector<First> firsts;
  std::optional<std::uint32_t> stray_line;
  disorder_.behind = disorder_.repeated = 0;
  held_->Visit(Spool::Order::kTime, [&](const TableValue& value) {
    if (!value.stamped) return;
    First& before = EntryOf(value, firsts);
    if (value.ticks == before.ticks) {
      ++disorder_.repeated;
      return;
    }
    if (value.position < before.position)
      stray_line = std::min(before.line, stray_line.value_or(UINT32_MAX));
    before = {value.ticks, value.position, value.line};
  });
  if (stray_line) {
    reporter_.Note(*stray_line,
                   fmt::format("the times are {}, so they are sorted; --order keep prevents that",
                               NewestFirst() ? "newest first" : "out of order"));
  }
  return stray_line || order_ == RowOrder::kSort;
}

void RowSorter::Release() {
  if (!held_) return;
  const bool sorted = MustSort();
  if (sorted) disorder_.trailing = 0;
  held_->Visit(sorted ? Spool::Order::kTime : Spool::Order::kAdded, receiver_);
  held_.reset();
}

}  // namespace breakwatch::tables
