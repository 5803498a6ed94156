#pragma once

#include <vector>

#include "daemon/engine/regressor_feed.h"

namespace breakwatch {

class Series;

// A series that others regress on, whether or not it has appeared yet.
struct Source {
  RegressorFeed feed;
  std::vector<Series*> dependents;
};

// Holds a series' observations until their regressors have come, and finds those by time.
class RegressorJoin {
 public:
  // The sources must outlive this. No observation waits behind more than `window` later ones.
  void Configure(std::vector<Source*> sources, std::size_t window) {
    sources_ = std::move(sources);
    window_ = window;
  }

  // Whether it is worth waiting any longer for the regressors at this time.
  bool MustWaitFor(const Stamp& stamp) const {
    return waiting_.size() <= window_ && std::ranges::any_of(sources_, [&](const Source* source) {
             return !source->feed.Settled(stamp);
           });
  }

  // Nothing if one has no value at this time. The view lasts until the next call.
  std::optional<Values> RowAt(const Stamp& stamp) {
    row_.clear();
    for (const Source* source : sources_) {
      const std::optional<double> value = source->feed.At(stamp);
      if (!value) return std::nullopt;
      row_.push_back(*value);
    }
    return row_;
  }

  const std::vector<Source*>& sources() const { return sources_; }
  Entries& waiting() { return waiting_; }
  const Entries& waiting() const { return waiting_; }

 private:
  std::vector<Source*> sources_;
  std::size_t window_ = 0;
  Entries waiting_;
  std::vector<double> row_;
};

}  // namespace breakwatch
