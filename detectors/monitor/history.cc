#include "detectors/monitor/history.h"

#include <algorithm>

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

void History::SetCapacity(std::size_t capacity) {
  if (capacity == capacity_) return;
  History resized(capacity, width_);
  resized.end_ = std::max(first(), end_ - static_cast<std::int64_t>(capacity));
  while (resized.end_ < end_) resized.Append((*this)[resized.end_], Regressors(resized.end_));
  *this = std::move(resized);
}

std::optional<History::Entry> History::Find(std::int64_t stamp) const {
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
  return (*this)[low];
}

}  // namespace breakwatch
