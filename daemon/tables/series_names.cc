#include "daemon/tables/series_names.h"

#include <array>
#include <utility>

#include "base/text.h"

namespace breakwatch::tables {
namespace {

constexpr std::array<std::string_view, kFrequencies> kSuffixes{
    ".annual", ".half-yearly", ".quarterly", ".monthly", ".weekly", ".daily"};

// A counter that is no year cannot be one of several frequencies.
bool IsPeriod(const TableValue& value) {
  return value.calendar != Calendar::kCounter || (value.ticks >= 1000 && value.ticks <= 2999);
}

}  // namespace

std::uint32_t SeriesNames::Find(const std::string& name, std::size_t line) {
  const auto [found, added] = by_name_.try_emplace(name, series_.size());
  if (!added) return found->second;
  const bool wanted = IsWanted(name) || std::ranges::any_of(kSuffixes, [&](auto suffix) {
                        return wanted_.contains(name + std::string(suffix));
                      });
  series_.push_back({name, wanted});
  std::string folded = Lower(name);
  std::erase(folded, ' ');
  const auto [first, fresh] = by_folded_name_.try_emplace(std::move(folded), found->second);
  if (!fresh && wanted && reporter_.FirstOf("lookalike")) {
    reporter_.Note(
        line, fmt::format("{} and {} differ only in case or spaces, and are read as two series",
                          Quoted(NameOf(first->second)), Quoted(name)));
  }
  return found->second;
}

SeriesNames::Strand& SeriesNames::StrandOf(const TableValue& value) {
  std::vector<Strand>& strands = series_[value.series].strands;
  for (Strand& strand : strands) {
    if (strand.first.frequency == value.frequency) return strand;
  }
  return strands.emplace_back(Strand{.first = value});
}

void SeriesNames::Count(const TableValue& value) {
  if (!fixed_ && value.stamped) ++StrandOf(value).count;
}

void SeriesNames::Name(Series& series, Strand& strand, bool suffixed) {
  strand.name = series.name;
  if (suffixed) strand.name += kSuffixes[static_cast<std::size_t>(strand.first.frequency)];
  strand.wanted = IsWanted(strand.name);
  series.named = true;
  if (suffixed && reporter_.FirstOf("frequencies")) {
    reporter_.Note(strand.first.line,
                   fmt::format("{} has several frequencies; each is a series, such as {}",
                               Quoted(series.name), Quoted(strand.name)));
  }
}

void SeriesNames::FixNames() {
  if (std::exchange(fixed_, true)) return;
  for (Series& series : series_) {
    std::vector<Strand>& strands = series.strands;
    std::ranges::sort(strands, {}, [](const Strand& strand) { return strand.first.frequency; });
    const auto commonest = std::ranges::max_element(strands, {}, &Strand::count);
    const auto is_series = [&](const Strand& strand) {
      // A single time of another frequency is more likely a slip.
      const bool slip = strand.count == 1 && strands.size() == 2 && !strand.first.summary;
      return &strand == &*commonest ||
             (IsPeriod(strand.first) && IsPeriod(commonest->first) && !slip);
    };
    const bool several = std::ranges::count_if(strands, is_series) > 1;
    for (Strand& strand : strands) {
      if (is_series(strand)) Name(series, strand, several);
    }
  }
}

void SeriesNames::Deliver(const TableValue& value) {
  Series& series = series_[value.series];
  if (!value.stamped) {
    if (IsWanted(series.name)) Send(series.name, value);
    return;
  }
  Strand& strand = StrandOf(value);
  if (strand.name.empty()) {
    if (series.named && !IsPeriod(value)) {
      return reporter_.Problem(value.line,
                               fmt::format("the time {} is a counter, unlike the others of {}",
                                           FormatStamp(value.stamp()), Quoted(series.name)));
    }
    if (series.named && !strand.lone && !value.summary) {
      strand.first = value;
      strand.lone = true;
      return;
    }
    Name(series, strand, series.named);
    if (std::exchange(strand.lone, false) && strand.wanted) Send(strand.name, strand.first);
  }
  if (strand.wanted) Send(strand.name, value);
}

void SeriesNames::Send(const std::string& name, const TableValue& value) const {
  handlers_.observation({name, value.present ? std::optional(value.value) : std::nullopt,
                         value.stamped ? std::optional(value.stamp()) : std::nullopt},
                        value.line);
}

void SeriesNames::Finish() {
  for (const Series& series : series_) {
    for (const Strand& strand : series.strands) {
      if (!strand.lone) continue;
      const Stamp stamp = strand.first.stamp();
      reporter_.Problem(
          strand.first.line,
          fmt::format("{} is {}, unlike the other times of series {}", FormatStamp(stamp),
                      Describe(stamp.calendar), Quoted(series.name)));
    }
  }
}

std::vector<std::string> SeriesNames::All() const {
  std::vector<std::string> names;
  for (const Series& series : series_) {
    if (!series.named) names.push_back(series.name);
    for (const Strand& strand : series.strands) {
      if (!strand.name.empty()) names.push_back(strand.name);
    }
  }
  std::sort(names.begin(), names.end());
  return names;
}

}  // namespace breakwatch::tables
