#pragma once

#include "config/settings.h"
#include "daemon/engine/regressor_feed.h"

namespace breakwatch {

// Works out a derived series from the feeds of its inputs. It has nothing to store: a new one goes
// through all that the feeds hold, and its caller leaves out what the series has already.
class Derivation {
 public:
  // There is a feed for each term of the formula. They and the settings must outlive this.
  Derivation(const DerivedSeries& settings, std::vector<const RegressorFeed*> feeds)
      : settings_(&settings), feeds_(std::move(feeds)), leader_(settings.formula.Leader()) {}

  struct Value {
    Stamp stamp;
    double value;
  };
  // The values that have become known since the last call, oldest first.
  std::vector<Value> Advance();

  // The next call gives the values from this time on again.
  void Rewind(const Stamp& stamp);
  void RewindAll() { next_ = INT64_MIN; }

  const DerivedSeries& settings() const { return *settings_; }

 private:
  const DerivedSeries* settings_;
  std::vector<const RegressorFeed*> feeds_;
  std::size_t leader_;
  std::int64_t next_ = INT64_MIN;  // In the leader's ticks.
};

}  // namespace breakwatch
