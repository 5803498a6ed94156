#include "daemon/engine/derivation.h"

#include <algorithm>

namespace breakwatch {

std::vector<Derivation::Value> Derivation::Advance() {
  const Formula& formula = settings_->formula;
  const RegressorFeed& leader = *feeds_[leader_];
  const Entries& entries = leader.entries();
  std::vector<Value> values;
  for (auto entry = std::ranges::lower_bound(entries, next_, {}, &History::Entry::stamp);
       entry != entries.end(); ++entry) {
    const Stamp stamp{leader.calendar(), entry->stamp};
    if (!std::ranges::all_of(feeds_, [&](const auto* feed) { return feed->Settled(stamp); })) break;
    next_ = std::min(entry->stamp, INT64_MAX - 1) + 1;
    const std::optional<double> value = formula.Evaluate(
        [&](std::size_t term) { return feeds_[term]->Given(stamp, formula.terms()[term].lag); });
    if (value) values.push_back({stamp, *value});
  }
  return values;
}

void Derivation::Rewind(const Stamp& stamp) {
  const std::optional<TickRange> range = TicksIn(stamp, feeds_[leader_]->calendar());
  next_ = std::min(next_, range ? range->first : INT64_MIN);
}

}  // namespace breakwatch
