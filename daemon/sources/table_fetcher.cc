#include "daemon/sources/table_fetcher.h"

#include <absl/container/flat_hash_map.h>
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/text.h"
#include "daemon/runtime/checksum.h"
#include "daemon/sinks/http_client.h"
#include "daemon/tables/table_reader.h"
#include "detectors/core/record.h"

namespace breakwatch {
namespace {

constexpr std::size_t kMostSeries = 50000;  // A bookmark must fit in a message of NATS.
constexpr std::size_t kMostNotes = 10;

// The checksums keep a URL's secrets out of the store.
struct Place {
  std::uint64_t request = 0;
  std::int64_t fetched = 0;
  std::string etag;
  std::string last_modified;
  std::uint64_t content = 0;
  std::vector<std::uint64_t> series;  // Of the names that have had values, sorted.

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(11, request)(12, fetched)(13, etag)(14, last_modified)(15, content)(16, series);
  }
};

class Downloader final : public Fetcher {
 public:
  Downloader(const SourceSettings& source, const Limits& limits)
      : source_(source),
        options_(TableOptionsOf(source)),
        largest_(limits.reply_size),
        client_(source.url.value_or(""), source.ca_file, source.authorization_file),
        place_{.request = Checksum(Archived(source.url, source.columns, source.flags))} {}

  void Resume(std::string_view bookmark) override {
    auto place = ArchiveReader(bookmark).Read<Place>();
    if (place.request == place_.request) {
      place_ = std::move(place);
    } else {
      place_.series = std::move(place.series);
    }
  }

  // A clock that is set back must not stop it.
  bool Due(std::int64_t now) const override {
    return std::abs(now - place_.fetched) >= Milliseconds(source_.Every());
  }

  Harvest Fetch(std::int64_t now) override {
    HttpGet get{.timeout = source_.timeout, .largest = largest_, .download = true};
    if (!place_.etag.empty()) get.headers.push_back("If-None-Match: " + place_.etag);
    if (!place_.last_modified.empty())
      get.headers.push_back("If-Modified-Since: " + place_.last_modified);
    HttpDocument reply;
    if (const auto failure = client_.Get(get, reply))
      throw FetchError(failure->reason, failure->retry_after);
    Harvest harvest{.through = now - now % 1000};
    if (reply.status != 304) {
      const std::uint64_t content = Checksum(reply.body);
      if (content != place_.content) {
        harvest.table = Read(reply.body);
        harvest.series = harvest.table.names.size();
        harvest.history = PutHistoryFirst(harvest.table);
      }
      place_.content = content;
      place_.etag = reply.etag;
      place_.last_modified = reply.last_modified;
    }
    place_.fetched = now;
    harvest.bookmark = Archived(place_);
    return harvest;
  }

  void Cancel() override { client_.Cancel(); }

 private:
  HeldTable Read(std::string_view body) const {
    HeldTable table;
    absl::flat_hash_map<std::string, std::size_t> numbers;
    const auto take = [&](const Observation& row, std::size_t line) {
      if (!row.stamp) {
        throw FetchError(fmt::format(
            "the table:{}: the row has no time, so new rows cannot be told from old ones", line));
      }
      const auto [number, fresh] = numbers.try_emplace(std::string(row.series), numbers.size());
      if (fresh) table.names.emplace_back(row.series);
      if (numbers.size() > kMostSeries)
        throw FetchError(
            fmt::format("the table has over {} series; choose some with 'columns'", kMostSeries));
      table.rows.push_back({number->second, row.value.value_or(NAN), *row.stamp});
    };
    const auto note = [&](const std::string& text) {
      if (table.notes.size() < kMostNotes) table.notes.push_back(text);
    };
    LineReader lines("the table", body);
    ReadTable(lines, source_.columns, {take, note, note}, options_);
    if (table.rows.empty())
      throw FetchError(table.notes.empty() ? "the table has no values" : table.notes.back());
    return table;
  }

  // Returns how many rows belong to series that are new, which are known from then on.
  std::size_t PutHistoryFirst(HeldTable& table) {
    std::vector<bool> fresh;
    std::vector<std::uint64_t> series;
    for (const std::string& name : table.names) {
      series.push_back(Checksum(name));
      fresh.push_back(!std::ranges::binary_search(place_.series, series.back()));
    }
    // One that is left out for a while is not new when it comes back.
    if (place_.series.size() <= kMostSeries / 2)
      series.insert(series.end(), place_.series.begin(), place_.series.end());
    std::ranges::sort(series);
    series.erase(std::unique(series.begin(), series.end()), series.end());
    place_.series = std::move(series);
    const auto is_fresh = [&](const HeldTable::Row& row) -> bool { return fresh[row.series]; };
    return std::stable_partition(table.rows.begin(), table.rows.end(), is_fresh) -
           table.rows.begin();
  }

  SourceSettings source_;
  TableOptions options_;
  std::size_t largest_;
  HttpClient client_;
  Place place_;
};

}  // namespace

TableOptions TableOptionsOf(const SourceSettings& source) try {
  TableOptions options;
  for (const std::string& word : source.flags) {
    const std::size_t end = word.find_first_of("= ");
    const auto flag = std::ranges::find_if(TableFlags(), [&](const TableFlag& known) {
      return word.substr(0, end) == fmt::format("--{}", known.name);
    });
    if (flag == TableFlags().end() || end == std::string::npos)
      throw std::invalid_argument("flags must be those of a table, such as --layout=wide; not " +
                                  Quoted(word));
    flag->set(word.substr(end + 1), options);
  }
  return options;
} catch (const std::invalid_argument& error) {
  throw std::invalid_argument(fmt::format("source {}: {}", Quoted(source.name), error.what()));
}

std::unique_ptr<Fetcher> TableFetcher(const SourceSettings& source, const Limits& limits) {
  return std::make_unique<Downloader>(source, limits);
}

}  // namespace breakwatch
