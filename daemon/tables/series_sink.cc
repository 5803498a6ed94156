#include "daemon/tables/series_sink.h"

#include <array>
#include <map>
#include <unordered_set>
#include <utility>

#include "base/text.h"

namespace breakwatch::tables {
namespace {

constexpr std::array<std::string_view, 6> kSuffixes{".annual",  ".half-yearly", ".quarterly",
                                                    ".monthly", ".weekly",      ".daily"};

// A counter that is no year cannot be one of several frequencies.
bool IsPeriod(const SeriesSink::Item& item) {
  return item.stamp->calendar != Calendar::kCounter ||
         (item.stamp->ticks >= 1000 && item.stamp->ticks <= 2999);
}

}  // namespace

SeriesSink::Series& SeriesSink::Find(const std::string& name) {
  const auto [found, added] = series_.try_emplace(name);
  Series& series = found->second;
  if (added) {
    series.name = name;
    std::string folded = Lower(name);
    std::erase(folded, ' ');
    const auto [first, fresh] = by_folded_name_.try_emplace(std::move(folded), &series);
    if (!fresh) series.lookalike = first->second;
    series.wanted = wanted_.empty() || wanted_.contains(name) ||
                    std::any_of(kSuffixes.begin(), kSuffixes.end(), [&](std::string_view suffix) {
                      return wanted_.contains(name + std::string(suffix));
                    });
  }
  return series;
}

void SeriesSink::Add(Series& series, const Item& item) {
  if (const Series* other = std::exchange(series.lookalike, nullptr);
      other != nullptr && reporter_.FirstOf("lookalike")) {
    reporter_.Note(
        item.line,
        fmt::format("{} and {} differ only in case or spaces, and are read as two series",
                    Quoted(other->name), Quoted(series.name)));
  }
  if (holding_) return held_.push_back({&series, item});
  Deliver(series, item);
}

void SeriesSink::Problem(std::size_t line, std::string_view why) {
  if (!holding_) return handlers_.problem(reporter_.At(line, why));
  held_.push_back({});
  held_problems_.push_back(reporter_.At(line, why));
}

SeriesSink::Steps SeriesSink::CountSteps() const {
  std::map<std::pair<const Series*, Frequency>, std::vector<const Item*>> strands;
  for (const auto& [series, item] : held_) {
    if (item.stamp) strands[{series, item.frequency}].push_back(&item);
  }
  Steps steps;
  for (const auto& [key, items] : strands) {
    std::unordered_set<std::int64_t> seen;
    std::optional<std::int64_t> previous;
    std::int64_t latest = INT64_MIN;
    for (const Item* item : items) {
      const std::int64_t ticks = item->stamp->ticks;
      if (!seen.insert(ticks).second) continue;
      if (previous) ++(ticks > *previous ? steps.forward : steps.back);
      if (ticks < previous && (steps.first_back_line == 0 || item->line < steps.first_back_line)) {
        steps.first_back_line = item->line;
      }
      if (ticks < latest) ++steps.late;
      latest = std::max(latest, ticks);
      previous = ticks;
    }
  }
  return steps;
}

bool SeriesSink::NeedsWholeTable(bool live) const {
  if (order_ != RowOrder::kAuto) return order_ == RowOrder::kSort;
  const Steps steps = CountSteps();
  return live ? steps.back > 2 * steps.forward : 20 * steps.late > steps.forward;
}

void SeriesSink::Name(Series& series, Frequency frequency, bool suffixed, std::size_t line) {
  Strand& strand = series.strands[frequency];
  strand.name = series.name;
  if (suffixed) strand.name += kSuffixes[static_cast<std::size_t>(frequency)];
  strand.wanted = wanted_.empty() || wanted_.contains(strand.name);
  series.named = true;
  if (suffixed && reporter_.FirstOf("frequencies")) {
    reporter_.Note(line, fmt::format("{} has several frequencies; each is a series, such as {}",
                                     Quoted(series.name), Quoted(strand.name)));
  }
}

void SeriesSink::NameHeldStrands() {
  struct Tally {
    std::size_t count = 0;
    const Item* first = nullptr;
  };
  std::unordered_map<Series*, std::map<Frequency, Tally>> tallies;
  std::vector<Series*> in_order;
  for (const auto& [series, item] : held_) {
    if (!item.stamp) continue;
    if (!tallies.contains(series)) in_order.push_back(series);
    Tally& tally = tallies[series][item.frequency];
    if (tally.count++ == 0) tally.first = &item;
  }
  for (Series* series : in_order) {
    auto& found = tallies[series];
    const auto commonest = *std::max_element(found.begin(), found.end(), [](auto& a, auto& b) {
      return a.second.count < b.second.count;
    });
    // A single time of another frequency is more likely a slip than a series.
    const bool pair = found.size() == 2;
    std::erase_if(found, [&](const auto& entry) {
      const auto& [count, first] = entry.second;
      return entry.first != commonest.first &&
             (!IsPeriod(*first) || !IsPeriod(*commonest.second.first) ||
              (count == 1 && pair && !first->summary));
    });
    for (const auto& [frequency, tally] : found) {
      Name(*series, frequency, found.size() > 1, tally.first->line);
    }
  }
}

void SeriesSink::Release() {
  if (!std::exchange(holding_, false)) return;
  NameHeldStrands();
  const Steps steps = order_ == RowOrder::kKeep ? Steps() : CountSteps();
  // A stray row in a table that is otherwise in order is late, as it would be on the wire.
  if (steps.back > 0 && NeedsWholeTable(false)) {
    reporter_.Note(steps.first_back_line,
                   fmt::format("the times are {}, so they are sorted; --order keep prevents that",
                               steps.back > 2 * steps.forward ? "newest first" : "out of order"));
    const auto key = [](const Held& held) {
      return std::pair(held.item.frequency, held.item.stamp ? held.item.stamp->ticks : INT64_MIN);
    };
    std::stable_sort(held_.begin(), held_.end(),
                     [&](const Held& a, const Held& b) { return key(a) < key(b); });
  }
  for (; !held_.empty(); held_.pop_front()) {
    if (held_.front().series != nullptr) {
      Deliver(*held_.front().series, held_.front().item);
    } else {
      handlers_.problem(held_problems_.front());
      held_problems_.pop_front();
    }
  }
}

void SeriesSink::Deliver(Series& series, const Item& item) {
  if (!item.stamp) {
    if (wanted_.empty() || wanted_.contains(series.name)) {
      handlers_.observation({series.name, item.value, item.stamp}, item.line);
    }
    return;
  }
  if (series.recent == nullptr || series.recent_frequency != item.frequency) {
    series.recent = &series.strands[item.frequency];
    series.recent_frequency = item.frequency;
  }
  Strand& strand = *series.recent;
  if (strand.name.empty()) {
    if (series.named && !IsPeriod(item)) {
      return Problem(item.line, fmt::format("the time {} is a counter, unlike the others of {}",
                                            FormatStamp(*item.stamp), Quoted(series.name)));
    }
    if (series.named && !strand.lone && !item.summary) {
      strand.lone = item;
      return;
    }
    Name(series, item.frequency, series.named, item.line);
    if (const auto first = std::exchange(strand.lone, std::nullopt)) Send(strand, *first);
  }
  Send(strand, item);
}

void SeriesSink::Send(Strand& strand, const Item& item) {
  if (!strand.wanted) return;
  if (item.stamp->ticks >= strand.latest) {
    strand.latest = item.stamp->ticks;
  } else if (order_ == RowOrder::kAuto && reporter_.FirstOf("late")) {
    reporter_.Note(item.line, fmt::format("{} goes back to {} and is passed on so; --order sort "
                                          "reads the whole table and sorts it",
                                          Quoted(strand.name), FormatStamp(*item.stamp)));
  }
  handlers_.observation({strand.name, item.value, item.stamp}, item.line);
}

void SeriesSink::Finish() {
  Release();
  std::set<std::pair<std::size_t, std::string>> slips;
  for (const auto& [name, series] : series_) {
    for (const auto& [frequency, strand] : series.strands) {
      if (!strand.lone) continue;
      const Stamp stamp = *strand.lone->stamp;
      slips.emplace(strand.lone->line,
                    fmt::format("{} is {}, unlike the other times of series {}", FormatStamp(stamp),
                                Describe(stamp.calendar), Quoted(name)));
    }
  }
  for (const auto& [line, why] : slips) Problem(line, why);
}

std::vector<std::string> SeriesSink::Names() const {
  std::vector<std::string> names;
  for (const auto& [name, series] : series_) {
    if (!series.named) names.push_back(name);
    for (const auto& [frequency, strand] : series.strands) {
      if (!strand.name.empty()) names.push_back(strand.name);
    }
  }
  std::sort(names.begin(), names.end());
  return names;
}

}  // namespace breakwatch::tables
