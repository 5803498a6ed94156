#pragma once

#include <map>
#include <memory>
#include <optional>

#include "detectors/core/archive.h"

namespace breakwatch {

// Revised values that wait to be applied. Offices revise many values at once, and half a vintage
// looks like a break, so they are applied together: at the series' next new value, or when it is
// told to settle.
class Vintage {
 public:
  using ByStamp = std::map<std::int64_t, double>;

  bool empty() const { return values_ == nullptr; }

  std::optional<double> Find(std::int64_t stamp) const {
    if (empty() || !values_->contains(stamp)) return std::nullopt;
    return values_->at(stamp);
  }

  void Add(std::int64_t stamp, double value) {
    if (empty()) values_ = std::make_unique<ByStamp>();
    (*values_)[stamp] = value;
  }

  ByStamp Take() {
    const std::unique_ptr<ByStamp> taken = std::move(values_);
    return taken ? std::move(*taken) : ByStamp();
  }

  void Persist(ArchiveWriter& archive) const { archive(empty() ? ByStamp() : *values_); }
  void Persist(ArchiveReader& archive) {
    for (const auto& [stamp, value] : archive.Read<ByStamp>()) Add(stamp, value);
  }

 private:
  std::unique_ptr<ByStamp> values_;  // Each observation looks at this, so it is kept small.
};

}  // namespace breakwatch
