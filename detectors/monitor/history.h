#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cassert>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "detectors/core/archive.h"
#include "detectors/core/prefetch.h"
#include "detectors/core/values.h"
#include "detectors/model/spec.h"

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
      : end_(first),
        capacity_(static_cast<Count>(std::min<std::size_t>(capacity, kLargestCapacity))),
        width_(static_cast<std::uint8_t>(width)) {}

  void Append(Entry entry, Values regressors) {
    assert(regressors.size() == width_);
    if (next_ == open_end_ || (!stamped_ && entry.stamp != NextEvenStamp())) [[unlikely]] {
      MakeRoomFor(entry);
    }
    const std::size_t last = regressors.size() + (stamped_ ? 1 : 0);
    double* cells = &open_[(next_ - open_start_) * (last + 1)];
    if (stamped_) cells[last] = std::bit_cast<double>(entry.stamp);
    cells[0] = entry.value;
    for (std::size_t j = 0; j < regressors.size(); ++j) cells[1 + j] = regressors[j];
    ++next_;
    size_ = std::min(size_ + 1, slots_);
    ++end_;
    newest_ = entry;
  }

  // Append uses the object from this address on, and what PrefetchNext asks the processor for.
  const void* hot_start() const { return &cells_; }
  void PrefetchNext() const {
    if (next_ != open_end_) {
      PrefetchLine(&open_[(next_ - open_start_) * stride()]);
    } else if (slots_ > 0) {
      PrefetchBytes<sizeof open_>(&open_);
      PrefetchBytes(&cells_[open_start_ * stride()],
                    (next_ - open_start_) * stride() * sizeof(double));
    }
  }

  // Keeps the latest entries that fit.
  void SetCapacity(std::size_t capacity);

  // Drops the entries from `index` on.
  void Truncate(std::int64_t index);

  void Replace(std::int64_t index, double value, Values regressors);

  bool empty() const { return size_ == 0; }
  std::int64_t size() const { return size_; }
  std::int64_t first() const { return end_ - size_; }
  std::int64_t end() const { return end_; }
  std::size_t capacity() const { return capacity_; }
  std::size_t width() const { return width_; }
  Entry operator[](std::int64_t index) const {
    const double* cells = CellsOf(index);
    return {stamped_ ? std::bit_cast<std::int64_t>(cells[1 + width_]) : EvenStamp(index), cells[0]};
  }
  // The view lasts until the history is changed or moved.
  Values Regressors(std::int64_t index) const { return {CellsOf(index) + 1, width_}; }
  // The last entry, which can be had without touching the ring.
  const Entry& newest() const { return newest_; }

  // Fills `values` with those of the entries from `index` on.
  void CopyValues(std::int64_t index, std::span<double> values) const;

  // The gap between all neighbouring stamps, if it is known to be one and the same. It only saves
  // work: a history that once had an uneven gap goes on saying nothing.
  std::optional<std::int64_t> even_gap() const {
    return stamped_ || size_ < 2 ? std::nullopt : std::optional(static_cast<std::int64_t>(gap_));
  }

  // The entry with this stamp, if it is still kept.
  std::optional<Entry> Find(std::int64_t stamp) const;
  std::optional<std::int64_t> IndexOf(std::int64_t stamp) const;
  // The index of the first kept entry with this stamp or a later one, or end().
  std::int64_t PlaceOf(std::int64_t stamp) const;

  // Stamps are stored as runs of equal gaps, so a regular series costs eight bytes an entry.
  void Persist(ArchiveWriter& archive) const;
  void Persist(ArchiveReader& archive);

 private:
  using Count = std::uint32_t;
  static constexpr Count kLargestCapacity = 1U << 31U;

  // The entries from `from` up to `to`, in a ring of another capacity.
  History Slice(std::int64_t from, std::int64_t to, std::size_t capacity) const;

  void MakeRoomFor(Entry entry);
  void Rearrange(Count slots, bool stamped);

  std::size_t stride() const { return std::size_t{1} + width_ + (stamped_ ? 1 : 0); }
  std::size_t SlotOf(std::int64_t index) const {
    const std::int64_t slot = next_ - (end_ - index);
    return static_cast<std::size_t>(slot < 0 ? slot + slots_ : slot);
  }
  const double* CellsOf(std::int64_t index) const {
    const std::int64_t place = index - first_open();
    return place >= 0 ? &open_[place * stride()] : &cells_[SlotOf(index) * stride()];
  }
  std::int64_t first_open() const { return end_ - (next_ - open_start_); }
  // Unsigned arithmetic wraps, so this is right even for gaps that no signed number can hold.
  std::int64_t EvenStamp(std::int64_t index) const {
    return static_cast<std::int64_t>(static_cast<std::uint64_t>(newest_.stamp) +
                                     static_cast<std::uint64_t>(index + 1 - end_) * gap_);
  }
  std::int64_t NextEvenStamp() const { return EvenStamp(end_); }

  // Each slot has a value, its regressors, and if `stamped_` the bits of its stamp. Until a gap
  // differs from the others, stamps are worked out from the newest instead.
  //
  // The slots from `open_start_` up to `next_` are in `open_`, and go to the ring when that is
  // full. Each series' ring is on a page of its own, and with thousands of series, finding the page
  // would take as long as all the rest of an observation.
  std::array<double, kMaxRegressors + 2> open_{};
  std::vector<double> cells_;
  Entry newest_;
  std::uint64_t gap_ = 1;
  std::int64_t end_ = 0;
  Count capacity_;
  Count slots_ = 0;  // They grow to the capacity.
  Count size_ = 0;
  Count next_ = 0;  // One past the slot of the newest.
  Count open_start_ = 0;
  Count open_end_ = 0;
  std::uint8_t width_;
  bool stamped_ = false;
};

}  // namespace breakwatch
