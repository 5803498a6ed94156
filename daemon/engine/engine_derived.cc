// The engine's derived series. Their values enter as observations of their own, straight after the
// row that completes them. So the journal holds them, and a recovery has nothing to work out.

#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"
#include "config/derived.h"
#include "daemon/engine/engine.h"

namespace breakwatch {

void Engine::ConfigureDerived() {
  derivations_.clear();
  roles_.clear();
  for (const DerivedSeries& derived : settings_->derived) {
    const std::size_t number = derivations_.size();
    std::vector<const RegressorFeed*> feeds;
    for (const Formula::Term& term : derived.formula.terms()) {
      feeds.push_back(&sources_.at(term.series).feed);
      roles_[term.series].read_by.insert(number);
    }
    roles_[derived.name].made_by = number;
    derivations_.emplace_back(derived, std::move(feeds));
  }
}

// The rows are cut after each input of a formula, so that batching changes nothing.
Account Engine::Ingest(std::span<const Observation> rows, Outputs& outputs) {
  if (roles_.empty()) return IngestRun(rows, outputs);
  Account account;
  std::size_t start = 0;
  const auto run_until = [&](std::size_t end) {
    Account part = IngestRun(rows.subspan(start, end - start), outputs);
    account.fates.Add(part.fates);
    for (auto& [row, reason] : part.rejections)
      account.rejections.push_back({start + row, std::move(reason)});
    if (part.first_late && !account.first_late) account.first_late = start + *part.first_late;
    std::ranges::copy(part.revised, std::back_inserter(account.revised));
  };
  for (std::size_t row = 0; row < rows.size(); ++row) {
    const auto role = roles_.find(rows[row].series);
    if (role == roles_.end()) continue;
    if (role->second.made_by) {
      run_until(row);
      ++counters_.rejected;
      ++account.fates.rejected;
      account.rejections.push_back({row, "it is a derived series, whose values its formula gives"});
    } else {
      run_until(row + 1);
      Derive(role->first, outputs);
    }
    start = row + 1;
  }
  run_until(rows.size());
  return account;
}

// Brings the series whose formulas name `input` up to date.
void Engine::Derive(const std::string& input, Outputs& outputs) {
  const auto role = roles_.find(input);
  if (role == roles_.end() || role->second.read_by.empty()) return;
  RegressorFeed& feed = sources_.at(input).feed;
  const std::optional<Stamp> changed = feed.TakeEarliestChange();
  for (const std::size_t number : role->second.read_by) {
    if (changed) derivations_[number].Rewind(*changed);
  }
  for (const std::size_t number : role->second.read_by) {
    const DerivedSeries& derived = derivations_[number].settings();
    for (const auto& [stamp, value] : derivations_[number].Advance()) {
      const Series* series = Find(derived.name);
      if (series != nullptr && !series->IsNews({stamp.ticks, value})) continue;
      const Series* latest = Find(input);
      const Observation row{.series = derived.name,
                            .value = value,
                            .stamp = stamp,
                            .learn = latest != nullptr && latest->learning()};
      for (const auto& rejection : IngestRun(std::span(&row, 1), outputs).rejections) {
        failures_.push_back(fmt::format("derived series {} has no value at {}: {}",
                                        Quoted(derived.name), FormatStamp(stamp),
                                        rejection.reason));
      }
      Derive(derived.name, outputs);
    }
    // Series come when they will, so a name can only be suspected of being mistyped.
    constexpr std::size_t kPatience = 20;
    if (feed.entries().size() != kPatience) continue;
    for (const Formula::Term& term : derived.formula.terms()) {
      if (Find(term.series) == nullptr && !roles_.at(term.series).made_by)
        costs_.push_back(Mention(derived, term) + ", but no such series has come yet");
    }
  }
}

void Engine::DeriveAfter(Command command, const std::string& name, Outputs& outputs) {
  const auto role = roles_.find(name);
  if (role == roles_.end()) return;
  if (command == Command::kReset || command == Command::kForget) {
    if (role->second.made_by) derivations_[*role->second.made_by].RewindAll();
    for (const std::size_t number : role->second.read_by) derivations_[number].RewindAll();
    return;
  }
  Derive(name, outputs);
  // Half a vintage looks like a break, so a derived series settles with the last of its inputs.
  const auto unsettled = [&](const std::string& one) {
    const Series* series = Find(one);
    return series != nullptr && series->unsettled();
  };
  for (const std::size_t number : role->second.read_by) {
    const DerivedSeries& derived = derivations_[number].settings();
    if (unsettled(derived.name) &&
        std::ranges::none_of(derived.formula.terms(), unsettled, &Formula::Term::series))
      Execute(Find(derived.name)->id(), Command::kSettle, outputs);
  }
}

}  // namespace breakwatch
