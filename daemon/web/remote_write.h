#pragma once

#include <absl/container/flat_hash_map.h>

#include <chrono>

#include "config/settings.h"
#include "daemon/messages/row_sink.h"
#include "daemon/web/http.h"
#include "daemon/web/metric_types.h"

// Prometheus remote write 1.0. A series is named as Prometheus prints it: metric{a="x",b="y"}.

namespace breakwatch {

// What the labels of the series that have lately been written come to, since they come again with
// every scrape. It must be emptied when the settings or the metrics' types change.
class WrittenNames {
 public:
  using Clock = std::chrono::steady_clock;

  struct Name {
    std::string whole;
    std::uint32_t scraper = 1;
    Mark type = Mark::kNone;
    bool kept = false;
  };

  // `labels` are a TimeSeries' bytes up to the end of its last label. The result's text lasts until
  // the next call of Age.
  const Name& Find(std::string_view labels, const Settings& settings, const MetricTypes& types);
  // Forgets what has not been written for some minutes, or all if there is too much.
  void Age(Clock::time_point now);

 private:
  struct Entry {
    std::unique_ptr<const Name> name;
    bool used = true;
  };

  // By a hash of 128 bits, in which no two will ever agree.
  absl::flat_hash_map<std::pair<std::uint64_t, std::uint64_t>, Entry> entries_;
  Clock::time_point aged_ = Clock::now();
};

// Replaces the request's body with the WriteRequest that it holds, or returns the refusal.
std::optional<HttpResponse> UnpackWriteRequest(HttpRequest& request, std::size_t largest);

// The samples of the series that the settings keep, from a body that has been unpacked. `now` is in
// Unix milliseconds.
void ReadWriteRequest(std::string_view body, const Settings& settings, const MetricTypes& types,
                      std::int64_t now, WrittenNames& names, RowSink& sink);

}  // namespace breakwatch
