#include "detectors/monitor/history.h"

#include <algorithm>

#include "detectors/core/record.h"
#include "detectors/core/scratch.h"

namespace breakwatch {

void History::MakeRoomFor(Entry entry) {
  // Each size that a history passes through leaves holes in the heap, so there are few of them.
  constexpr Count kFirstSlots = 64;
  constexpr Count kSecondSlots = 8192;
  if (size_ == 1) {
    gap_ = static_cast<std::uint64_t>(entry.stamp) - static_cast<std::uint64_t>(newest_.stamp);
  }
  const Count wanted = size_ < slots_ ? slots_
                       : slots_ == 0  ? kFirstSlots
                                      : std::max(kSecondSlots, 2 * slots_);
  const Count slots = std::min(wanted, capacity_);
  const bool stamped = stamped_ || (size_ > 1 && entry.stamp != NextEvenStamp());
  if (slots != slots_ || stamped != stamped_) {
    Rearrange(slots, stamped);
  } else {
    std::copy_n(open_.begin(), (next_ - open_start_) * stride(), &cells_[open_start_ * stride()]);
  }
  if (next_ == slots_) next_ = 0;
  open_start_ = next_;
  open_end_ = std::min(next_ + static_cast<Count>(open_.size() / stride()), slots_);
}

void History::Rearrange(Count slots, bool stamped) {
  const std::size_t new_stride = std::size_t{1} + width_ + (stamped ? 1 : 0);
  std::vector<double> cells(slots * new_stride);
  for (std::int64_t index = first(); index < end_; ++index) {
    double* slot = &cells[static_cast<std::size_t>(index - first()) * new_stride];
    const Entry entry = (*this)[index];
    slot[0] = entry.value;
    std::copy_n(Regressors(index).begin(), width_, slot + 1);
    if (stamped) slot[1 + width_] = std::bit_cast<double>(entry.stamp);
  }
  cells_ = std::move(cells);
  slots_ = slots;
  stamped_ = stamped;
  next_ = size_;
}

void History::CopyValues(std::int64_t index, std::span<double> values) const {
  while (!values.empty()) {
    // A stretch that lies together ends with the ring, or where the open slots begin.
    const std::size_t together =
        index >= first_open()
            ? values.size()
            : std::min(static_cast<std::size_t>(first_open() - index), slots_ - SlotOf(index));
    const std::size_t count = std::min(together, values.size());
    const double* cells = CellsOf(index);
    if (const std::size_t step = stride(); step == 1) {
      std::copy_n(cells, count, values.begin());
    } else {
      for (std::size_t i = 0; i < count; ++i) values[i] = cells[i * step];
    }
    values = values.subspan(count);
    index += static_cast<std::int64_t>(count);
  }
}

History History::Slice(std::int64_t from, std::int64_t to, std::size_t capacity) const {
  History slice(capacity, width_, from);
  while (slice.end_ < to) slice.Append((*this)[slice.end_], Regressors(slice.end_));
  return slice;
}

void History::SetCapacity(std::size_t capacity) {
  if (capacity == capacity_) return;
  *this = Slice(std::max(first(), end_ - static_cast<std::int64_t>(capacity)), end_, capacity);
}

void History::Truncate(std::int64_t index) { *this = Slice(first(), index, capacity_); }

void History::Replace(std::int64_t index, double value, Values regressors) {
  auto* cells = const_cast<double*>(CellsOf(index));
  cells[0] = value;
  std::copy_n(regressors.begin(), width_, cells + 1);
  if (index + 1 == end_) newest_.value = value;
}

std::optional<History::Entry> History::Find(std::int64_t stamp) const {
  const std::optional<std::int64_t> index = IndexOf(stamp);
  return index ? std::optional((*this)[*index]) : std::nullopt;
}

std::int64_t History::PlaceOf(std::int64_t stamp) const {
  std::int64_t low = first();
  for (std::int64_t high = end_; low < high;) {
    const std::int64_t middle = low + (high - low) / 2;
    if ((*this)[middle].stamp < stamp) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low;
}

std::optional<std::int64_t> History::IndexOf(std::int64_t stamp) const {
  const std::int64_t place = PlaceOf(stamp);
  if (place == end_ || (*this)[place].stamp != stamp) return std::nullopt;
  return place;
}

void History::Persist(ArchiveWriter& archive) const {
  archive(capacity_, width_, end_, size_);
  if (empty()) return;
  const std::size_t row_bytes = (1 + width_) * sizeof(double);
  char* out = archive.Extend(size_ * row_bytes);
  if (width_ == 0) {
    Scratch values(size_);
    CopyValues(first(), values);
    std::memcpy(out, values.data(), size_ * row_bytes);
  } else {
    for (std::int64_t index = first(); index < end_; ++index, out += row_bytes) {
      std::memcpy(out, CellsOf(index), row_bytes);
    }
  }

  const auto stamp_at = [&](std::int64_t i) {
    return static_cast<std::uint64_t>((*this)[i].stamp);
  };
  archive(stamp_at(first()));
  for (std::int64_t index = first() + 1; index < end_;) {
    const std::int64_t start = index;
    const std::uint64_t gap = stamp_at(index) - stamp_at(index - 1);
    if (!stamped_) index = end_;
    while (index < end_ && stamp_at(index) - stamp_at(index - 1) == gap) ++index;
    archive(gap, index - start);
  }
}

void History::Persist(ArchiveReader& archive) {
  const auto capacity = archive.Read<std::size_t>();
  const auto width = archive.Read<std::size_t>();
  const auto end = archive.Read<std::int64_t>();
  ArchiveReader::Require(capacity > 0 && width <= kMaxRegressors && IsIndex(end));
  const std::size_t row_bytes = (1 + width) * sizeof(double);
  const std::size_t size = archive.Length(row_bytes);
  ArchiveReader::Require(size <= capacity && static_cast<std::int64_t>(size) <= end);
  *this = History(capacity, width, end - static_cast<std::int64_t>(size));
  if (size == 0) return;

  const char* in = archive.Take(size * row_bytes).data();
  const auto append = [&](std::uint64_t stamp) {
    std::array<double, 1 + kMaxRegressors> row;
    for (std::size_t j = 0; j <= width; ++j, in += sizeof(double)) {
      std::memcpy(&row[j], in, sizeof(double));
    }
    Append({static_cast<std::int64_t>(stamp), row[0]}, Values(row).subspan(1, width));
  };
  auto stamp = archive.Read<std::uint64_t>();  // Unsigned, so that garbled gaps cannot overflow it.
  append(stamp);
  while (size_ < size) {
    const auto gap = archive.Read<std::uint64_t>();
    auto count = archive.Read<std::size_t>();
    ArchiveReader::Require(count <= size - size_);
    for (; count > 0; --count) append(stamp += gap);
  }
}

}  // namespace breakwatch
