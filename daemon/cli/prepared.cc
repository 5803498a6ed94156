#include "daemon/cli/prepared.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "base/text.h"
#include "config/derived.h"
#include "daemon/cli/console.h"
#include "daemon/engine/derivation.h"
#include "daemon/engine/series_label.h"
#include "detectors/core/errors.h"

namespace breakwatch::cli {
namespace {

// The codes from 1 on, as in the appendix of McCracken and Ng (2016).
constexpr std::array kCoded{
    Transform::kNone,        Transform::kDifference, Transform::kSecondDifference,
    Transform::kLog,         Transform::kLogGrowth,  Transform::kLogGrowthChange,
    Transform::kGrowthChange};

TimeUnit UnitOf(const LoadedSeries& series) {
  return breakwatch::UnitOf({series.calendar, series.ticks.empty() ? 0 : series.ticks.front()});
}

const LoadedSeries& Named(const std::vector<LoadedSeries>& table, const std::string& name,
                          const std::string& file) {
  const auto found = std::ranges::find(table, name, &LoadedSeries::name);
  if (found != table.end()) return *found;
  std::vector<std::string> names;
  std::ranges::transform(table, std::back_inserter(names), &LoadedSeries::name);
  throw UnknownSeries(LineReader::NameOf(file), name, Nearest(name, names));
}

// Lists as missing the times of `all` for which it has no value.
void NoteMissing(LoadedSeries& series, const LoadedSeries& all) {
  std::vector<std::int64_t> listed;
  std::ranges::merge(all.ticks, all.missing, std::back_inserter(listed));
  std::ranges::set_difference(listed, series.ticks, std::back_inserter(series.missing));
}

LoadedSeries Derived(const DerivedSeries& derived, const std::vector<LoadedSeries>& table,
                     const std::string& file) {
  if (std::ranges::count(table, derived.name, &LoadedSeries::name) > 0) {
    throw std::invalid_argument(fmt::format("{}: {} has a series {} already", derived.place.value,
                                            LineReader::NameOf(file), Quoted(derived.name)));
  }
  const std::vector<Formula::Term>& terms = derived.formula.terms();
  std::map<std::string, RegressorFeed> feeds;
  std::vector<const RegressorFeed*> inputs;
  for (const Formula::Term& term : terms) {
    const LoadedSeries& input = Named(table, term.series, file);
    const auto [feed, fresh] = feeds.try_emplace(term.series);
    inputs.push_back(&feed->second);
    feed->second.Configure(Transform::kNone, input.ticks.size());
    for (std::size_t row = 0; fresh && row < input.ticks.size(); ++row)
      feed->second.Append({input.calendar, input.ticks[row]}, UnitOf(input), input.values[row]);
  }
  const LoadedSeries& leader = Named(table, terms[derived.formula.Leader()].series, file);
  LoadedSeries series{.name = derived.name, .calendar = leader.calendar};
  for (const auto& [stamp, value] : Derivation(derived, inputs).Advance()) {
    series.ticks.push_back(stamp.ticks);
    series.values.push_back(value);
  }
  NoteMissing(series, leader);
  return series;
}

void CutBefore(const Stamp& from, LoadedSeries& series) {
  const std::int64_t first = TicksIn(from, series.calendar).value_or(TickRange()).first;
  const auto count = std::ranges::lower_bound(series.ticks, first) - series.ticks.begin();
  series.ticks.erase(series.ticks.begin(), series.ticks.begin() + count);
  series.values.erase(series.values.begin(), series.values.begin() + count);
}

}  // namespace

void ApplyCodes(const Codes& codes, Settings& settings) {
  SeriesRules rules;
  std::map<int, int> counts;
  int overruled = 0;
  for (const auto& [name, code] : codes.by_series) {
    SeriesSettings own = settings.For(name);
    if (own.transform_given.value) {
      ++overruled;
      continue;
    }
    own.monitor.transform = kCoded.at(code - 1);
    rules.Add({Selector::Exact(name), std::move(own)});
    ++counts[code];
  }
  for (const SeriesRule& rule : settings.rules) rules.Add(rule);
  settings.rules = std::move(rules);

  std::vector<std::string> parts;
  parts.reserve(counts.size());
  for (const auto& [code, count] : counts)
    parts.push_back(
        fmt::format("{} to {} series (code {})", Name(kCoded.at(code - 1)), count, code));
  std::string note = codes.place + ": the row of codes ";
  if (parts.empty()) return Complain(note + "is not applied, since a transform is set");
  note += fmt::format("gives the transform {}", fmt::join(parts, ", "));
  Complain(note + (overruled > 0
                       ? fmt::format("; the transform that is set stays for {}", overruled)
                       : "; --set transform=none takes the values as they are"));
}

void FailAtMention(const UnknownSeries& error, const Settings& settings) {
  const std::optional<std::string> mention = Mention(settings, error.name);
  throw std::invalid_argument((mention ? *mention + ", but " : "") + error.what());
}

Transform TransformOf(const LoadedSeries& series, const SampleArguments& sample,
                      const Settings& settings) {
  return sample.log ? Transform::kLog : settings.For(series.name).monitor.transform;
}

void TakeTransform(LoadedSeries& series, Transform transform) {
  if (transform == Transform::kLog) return TakeLogs(series);
  if (transform == Transform::kNone || series.ticks.empty()) return;
  History history(series.ticks.size(), 0);
  for (std::size_t row = 0; row < series.ticks.size(); ++row)
    history.Append({series.ticks[row], series.values[row]}, {});
  const v1::SeriesView view = ViewOf(history, series.calendar, UnitOf(series), transform);
  LoadedSeries taken{.name = series.name, .calendar = series.calendar};
  for (int row = 0; row < view.increases_size(); ++row) {
    if (std::isnan(view.increases(row))) continue;
    taken.ticks.push_back(series.ticks[row]);
    taken.values.push_back(view.increases(row));
  }
  NoteMissing(taken, series);
  series = std::move(taken);
}

std::vector<LoadedSeries> LoadPrepared(const SampleArguments& sample,
                                       const std::vector<std::string>& columns, Repeats repeats,
                                       Settings& settings) try {
  const std::string& file = sample.table.file;
  // Lags and growth rates at the start of the sample need the values before it.
  Selection selection = SelectionOf(sample, NarrowTo(columns, settings), repeats);
  selection.with_earlier = true;
  selection.codes = [&](const Codes& codes) {
    if (!sample.log) return ApplyCodes(codes, settings);
    Complain(codes.place + ": the row of codes is not applied, since --log is given");
  };
  std::vector<LoadedSeries> table = LoadTable(file, selection);
  for (const DerivedSeries& derived : settings.derived)
    table.push_back(Derived(derived, table, file));
  if (!columns.empty()) {
    std::vector<LoadedSeries> chosen;
    chosen.reserve(columns.size());
    for (const std::string& name : columns) chosen.push_back(Named(table, name, file));
    table = std::move(chosen);
  }
  for (LoadedSeries& series : table) {
    const Transform transform = TransformOf(series, sample, settings);
    if (const auto refusal = RefusalOf(UnitOf(series), transform); refusal && !series.ticks.empty())
      throw std::invalid_argument(fmt::format("{}: {}", Quoted(series.name), *refusal));
    if (ByStamps(transform)) TakeTransform(series, transform);
    if (selection.from) CutBefore(*selection.from, series);
  }
  return table;
} catch (const UnknownSeries& error) {
  FailAtMention(error, settings);
}

}  // namespace breakwatch::cli
