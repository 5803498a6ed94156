#include "daemon/cluster/tally.h"

#include <algorithm>

namespace breakwatch {

Counters Tally::Raise(int partition, const Counters& counters) {
  Counters& highest = highest_[partition];
  Counters rise;
  for (const auto field : {&Counters::accepted, &Counters::missing, &Counters::duplicates,
                           &Counters::late, &Counters::rejected, &Counters::revised})
    rise.*field = std::max(counters.*field, highest.*field) - highest.*field;
  highest.Add(rise);
  return rise;
}

void Tally::See(int partition, const Counters& counters) {
  const std::scoped_lock lock(mutex_);
  Raise(partition, counters);
}

void Tally::Earn(int partition, const Counters& counters) {
  const std::scoped_lock lock(mutex_);
  own_.Add(Raise(partition, counters));
}

void Tally::Earn(v1::Kind event) {
  const std::scoped_lock lock(mutex_);
  ++events_.at(event);
}

void Tally::AddTo(v1::Status& status) const {
  const std::scoped_lock lock(mutex_);
  for (const auto& [partition, counters] : highest_) counters.AddTo(status);
  own_.AddTo(*status.mutable_share()->mutable_counts());
  status.mutable_share()->mutable_events()->Assign(events_.begin(), events_.end());
}

}  // namespace breakwatch
