#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "detectors/core/archive.h"
#include "detectors/core/prefetch.h"
#include "detectors/core/values.h"

namespace breakwatch {

// The latest observations of a series as they were given, in a ring. They are addressed by the
// series' own count, from first() up to but not including end().
class History {
 public:
  struct Entry {
    std::int64_t stamp = 0;
    double value = 0;

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(stamp, value);
    }
  };

  // `width` regressors go with each entry. The first to be appended gets the index `first`.
  History(std::size_t capacity, std::size_t width, std::int64_t first = 0)
      : capacity_(capacity), width_(width), end_(first) {}

  void Append(const Entry& entry, Values regressors);

  // Asks the processor for the memory that the next Append will write.
  void PrefetchNext() const {
    PrefetchLine(entries_.data() + (entries_.size() < capacity_ ? entries_.size() : oldest_));
  }

  // Keeps the latest entries that fit.
  void SetCapacity(std::size_t capacity);

  // Drops the entries from `index` on.
  void Truncate(std::int64_t index);

  void Replace(std::int64_t index, double value, Values regressors);

  bool empty() const { return entries_.empty(); }
  std::int64_t size() const { return std::ssize(entries_); }
  std::int64_t first() const { return end_ - std::ssize(entries_); }
  std::int64_t end() const { return end_; }
  std::size_t width() const { return width_; }
  const Entry& operator[](std::int64_t index) const { return entries_[SlotOf(index)]; }
  Values Regressors(std::int64_t index) const {
    return Values(regressors_).subspan(SlotOf(index) * width_, width_);
  }

  // The entry with this stamp, if it is still kept.
  std::optional<Entry> Find(std::int64_t stamp) const;
  std::optional<std::int64_t> IndexOf(std::int64_t stamp) const;

  // Stamps are stored as runs of equal gaps, so a regular series costs eight bytes an entry.
  void Persist(ArchiveWriter& archive) const;
  void Persist(ArchiveReader& archive);

 private:
  // The entries from `from` up to `to`, in a ring of another capacity.
  History Slice(std::int64_t from, std::int64_t to, std::size_t capacity) const;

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
