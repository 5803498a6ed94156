#pragma once

#include "config/settings.h"
#include "daemon/sinks/http_client.h"
#include "daemon/sources/fetcher.h"

namespace breakwatch {

// Asks Prometheus for a query's values, a page at a time. They are taken at the multiples of
// `every` since 1970, so that a replay and every daemon get the same ones. Times are in
// milliseconds.
class RangeQuery {
 public:
  RangeQuery(const SourceSettings& source, const Limits& limits);

  // The first time with a value that is `time` or later.
  std::int64_t From(std::int64_t time) const { return (time + step_ - 1) / step_ * step_; }

  // The values from `next` on, and up to `last` at most. It moves `next`, which must have come from
  // From, beyond them. Throws std::runtime_error.
  HeldTable Page(std::int64_t& next, std::int64_t last);

  std::int64_t step() const { return step_; }
  void Cancel() { client_.Cancel(); }

 private:
  SourceSettings source_;
  Limits limits_;
  HttpClient client_;
  std::int64_t step_;
  std::int64_t points_ = 100;  // For each series in the next page.
};

}  // namespace breakwatch
