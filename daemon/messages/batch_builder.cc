#include "daemon/messages/batch_builder.h"

#include <cmath>

namespace breakwatch {
namespace {

std::optional<Calendar> CalendarOf(const std::optional<Stamp>& stamp) {
  return stamp ? std::optional(stamp->calendar) : std::nullopt;
}

}  // namespace

void BatchBuilder::Add(const Observation& observation) {
  rows_.push_back({names_.size(), observation.series.size(), observation.value.value_or(NAN),
                   observation.stamp});
  names_ += observation.series;
}

std::string_view BatchBuilder::NameOf(std::size_t row) const {
  return std::string_view(names_).substr(rows_[row].name_start, rows_[row].name_size);
}

// Whether the `width` rows from `next` are those from `first` at one other time.
bool BatchBuilder::Repeats(std::size_t first, std::size_t next, std::size_t width) const {
  if (next + width > size() || CalendarOf(rows_[next].stamp) != CalendarOf(rows_[first].stamp)) {
    return false;
  }
  for (std::size_t i = 0; i < width; ++i) {
    if (NameOf(next + i) != NameOf(first + i) || rows_[next + i].stamp != rows_[next].stamp) {
      return false;
    }
  }
  return true;
}

v1::Batch BatchBuilder::Take() {
  v1::Batch batch;
  for (std::size_t next = 0; next < size();) {
    const std::size_t first = next;
    v1::Columns& block = *batch.add_columns();
    std::size_t width = 0;
    do {
      block.add_series(std::string(NameOf(first + width++)));
    } while (first + width < size() && rows_[first + width].stamp == rows_[first].stamp &&
             NameOf(first + width) != NameOf(first));
    for (; Repeats(first, next, width); next += width) {
      if (const std::optional<Stamp>& stamp = rows_[next].stamp) {
        stamp->calendar == Calendar::kInstant ? block.add_unix_micros(stamp->ticks)
                                              : block.add_times(FormatStamp(*stamp));
      }
      for (std::size_t i = 0; i < width; ++i) block.add_values(rows_[next + i].value);
    }
  }
  names_.clear();
  rows_.clear();
  return batch;
}

}  // namespace breakwatch
