#include "detectors/monitor/history.h"

#include <algorithm>

#include "detectors/model/spec.h"

namespace breakwatch {

void History::Append(const Entry& entry, Values regressors) {
  ++end_;
  if (entries_.size() < capacity_) {
    if (entries_.size() == entries_.capacity()) {
      // Grows as a vector would, but never past the capacity.
      entries_.reserve(std::min(capacity_, 2 * entries_.size() + 32));
      regressors_.reserve(entries_.capacity() * width_);
    }
    entries_.push_back(entry);
    regressors_.insert(regressors_.end(), regressors.begin(), regressors.end());
    return;
  }
  entries_[oldest_] = entry;
  for (std::size_t j = 0; j < width_; ++j) regressors_[oldest_ * width_ + j] = regressors[j];
  if (++oldest_ == capacity_) oldest_ = 0;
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
  const std::size_t slot = SlotOf(index);
  entries_[slot].value = value;
  for (std::size_t j = 0; j < width_; ++j) regressors_[slot * width_ + j] = regressors[j];
}

std::optional<History::Entry> History::Find(std::int64_t stamp) const {
  const std::optional<std::int64_t> index = IndexOf(stamp);
  return index ? std::optional((*this)[*index]) : std::nullopt;
}

std::optional<std::int64_t> History::IndexOf(std::int64_t stamp) const {
  std::int64_t low = first();
  for (std::int64_t high = end_; low < high;) {
    const std::int64_t middle = low + (high - low) / 2;
    if ((*this)[middle].stamp < stamp) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  if (low == end_ || (*this)[low].stamp != stamp) return std::nullopt;
  return low;
}

void History::Persist(ArchiveWriter& archive) const {
  archive(capacity_, width_, end_, entries_.size());
  char* out = archive.Extend(entries_.size() * (1 + width_) * sizeof(double));
  for (std::int64_t index = first(); index < end_; ++index) {
    std::memcpy(out, &(*this)[index].value, sizeof(double));
    out += sizeof(double);
    for (const double& regressor : Regressors(index)) {
      std::memcpy(out, &regressor, sizeof(double));
      out += sizeof(double);
    }
  }
  std::int64_t stamp = 0;
  for (std::int64_t index = first(); index < end_;) {
    const std::int64_t start = index;
    const std::int64_t gap = (*this)[index].stamp - stamp;
    for (; index < end_ && (*this)[index].stamp - stamp == gap; ++index) stamp += gap;
    archive(gap, index - start);
  }
}

void History::Persist(ArchiveReader& archive) {
  archive(capacity_, width_, end_);
  ArchiveReader::Require(width_ <= kMaxRegressors);
  oldest_ = 0;
  entries_.assign(archive.Length((1 + width_) * sizeof(double)), {});
  regressors_.resize(entries_.size() * width_);
  ArchiveReader::Require(entries_.size() <= capacity_ && size() <= end_);
  for (std::size_t slot = 0; slot < entries_.size(); ++slot) {
    archive(entries_[slot].value);
    for (std::size_t j = 0; j < width_; ++j) archive(regressors_[slot * width_ + j]);
  }
  std::uint64_t stamp = 0;  // Unsigned, so that garbled gaps cannot overflow it.
  for (std::size_t slot = 0; slot < entries_.size();) {
    const auto gap = archive.Read<std::uint64_t>();
    const auto count = archive.Read<std::size_t>();
    ArchiveReader::Require(count <= entries_.size() - slot);
    for (const std::size_t end = slot + count; slot < end; ++slot) {
      entries_[slot].stamp = static_cast<std::int64_t>(stamp += gap);
    }
  }
}

}  // namespace breakwatch
