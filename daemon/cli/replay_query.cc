#include "daemon/cli/replay_query.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "base/text.h"
#include "config/keys.h"
#include "daemon/backend/incident_search.h"
#include "daemon/sources/range_query.h"

namespace breakwatch::cli {
namespace {

// A flag is read as the setting of its name is.
void Override(SourceSettings& source, std::string key, const std::optional<std::string>& word) try {
  if (word)
    std::ranges::find(SourceKeys(), key, &Key<SourceSettings>::path)->read({{*word}}, source);
} catch (const std::invalid_argument& error) {
  std::ranges::replace(key, '_', '-');
  throw std::invalid_argument(fmt::format("--{} {}", key, error.what()));
}

TickRange MillisecondsIn(std::string_view flag, const std::string& text) {
  const std::optional<TickRange> micros = TicksIn(SinceIn(flag, text), Calendar::kInstant);
  if (micros && micros->first >= 0) return {micros->first / 1000, micros->last / 1000};
  throw std::invalid_argument(fmt::format(
      "{} takes a duration such as 14d, or a time from 1970 on such as 2024-03-04; not {}", flag,
      Quoted(text)));
}

}  // namespace

std::optional<SourceSettings> SourceIn(const ReplayArguments& arguments, const Settings& settings) {
  const QueryArguments& flags = arguments.query;
  if (!arguments.table.file.empty()) {
    if (flags == QueryArguments()) return std::nullopt;
    throw std::invalid_argument("give either a FILE, or --prometheus with its flags; see --help");
  }
  // A query that the settings have keeps its name, so that the same rules apply as in the daemon.
  const auto known = std::ranges::find_if(settings.sources, [&](const SourceSettings& source) {
    return source.query &&
           (flags.source ? source.name == flags.source : source.query == flags.query);
  });
  if (flags.source && known == settings.sources.end())
    throw std::invalid_argument(
        fmt::format("the settings have no source {} with a query", Quoted(*flags.source)));
  SourceSettings source = known == settings.sources.end() ? SourceSettings() : *known;
  // Its token is for its own server alone.
  if (flags.prometheus && flags.prometheus != source.prometheus) {
    source.authorization_file.reset();
    source.ca_file.reset();
  }
  Override(source, "prometheus", flags.prometheus);
  Override(source, "query", flags.query);
  Override(source, "name", flags.name);
  Override(source, "every", flags.every);
  Override(source, "ca_file", flags.ca_file);
  Override(source, "authorization_file", flags.authorization_file);
  if (!source.prometheus || !source.query)
    throw std::invalid_argument("FILE is required, or else --prometheus and --query; see --help");
  if (source.Every() < 0.01) throw std::invalid_argument("--every must be at least 10ms");
  if (arguments.vintages || !arguments.table.columns.empty())
    throw std::invalid_argument("--vintages and --column need a FILE");
  return source;
}

void ReadQuery(const SourceSettings& source, const QueryArguments& arguments, const Limits& limits,
               const TableHandlers& handlers) {
  const std::string since = arguments.since.value_or(
      FormatDuration(source.backfill.value_or(SourceSettings().backfill.value_or(0))));
  std::int64_t last = UnixMilliseconds() - Milliseconds(source.Delay());
  if (arguments.until) last = std::min(last, MillisecondsIn("--until", *arguments.until).last);
  RangeQuery range(source, limits);
  std::int64_t next = range.From(MillisecondsIn("--since", since).first);
  if (next > last)
    throw std::invalid_argument("there is no time between --since and --until, or now");
  const std::string server = WithoutSecrets(source.prometheus.value_or(""), true);
  std::set<std::string> noted;
  bool found = false;
  while (next <= last) {
    HeldTable page;
    try {
      page = range.Page(next, last);
    } catch (const std::runtime_error& error) {
      throw std::runtime_error(fmt::format("{}: {}", server, error.what()));
    }
    for (const std::string& note : page.notes) {
      if (noted.insert(note).second) handlers.note(note);
    }
    found = found || !page.rows.empty();
    for (const HeldTable::Row& row : page.rows) handlers.observation(page[row], 0);
  }
  if (!found)
    throw std::runtime_error(fmt::format("{}: the query finds no series since {}", server, since));
}

}  // namespace breakwatch::cli
