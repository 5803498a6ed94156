#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "detectors/core/values.h"

namespace breakwatch {

// The latest observations of a series as they were given, in a ring. They are addressed by the
// series' own count, from first() up to but not including end().
class History {
 public:
  struct Entry {
    std::int64_t stamp = 0;
    double value = 0;
  };

  // `width` regressors go with each entry.
  History(std::size_t capacity, std::size_t width) : capacity_(capacity), width_(width) {}

  void Append(const Entry& entry, Values regressors);

  // Keeps the latest entries that fit.
  void SetCapacity(std::size_t capacity);

  std::int64_t first() const { return end_ - std::ssize(entries_); }
  std::int64_t end() const { return end_; }
  std::size_t width() const { return width_; }
  const Entry& operator[](std::int64_t index) const { return entries_[SlotOf(index)]; }
  Values Regressors(std::int64_t index) const {
    return Values(regressors_).subspan(SlotOf(index) * width_, width_);
  }

  // The entry with this stamp, if it is still kept.
  std::optional<Entry> Find(std::int64_t stamp) const;

 private:
  std::size_t SlotOf(std::int64_t index) const {
    const std::size_t slot = oldest_ + static_cast<std::size_t>(index - first());
    return slot < entries_.size() ? slot : slot - entries_.size();
  }

  std::size_t capacity_;
  std::size_t width_;
  std::size_t oldest_ = 0;
  std::int64_t end_ = 0;
  std::vector<Entry> entries_;
  std::vector<double> regressors_;
};

}  // namespace breakwatch
