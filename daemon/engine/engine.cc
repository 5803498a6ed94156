// The engine's series and their settings. The path of observations is in engine_ingest.cc.

#include "daemon/engine/engine.h"

#include <algorithm>

#include "daemon/runtime/heap.h"
#include "detectors/sequential/calibration.h"

namespace breakwatch {
namespace {

// Stands in the journal in the place of a series.
constexpr SeriesId kAllGroups = 0;

// More shards than threads let an idle thread take over from a busy one.
constexpr int kShardsPerThread = 4;

bool Clears(Command command) { return command == Command::kReset || command == Command::kForget; }

std::vector<const SeriesSettings*> AllSeriesSettings(const Settings& settings) {
  std::vector<const SeriesSettings*> all{&settings.defaults};
  for (const SeriesRule& rule : settings.rules) all.push_back(&rule.settings);
  return all;
}

}  // namespace

int ThreadsFor(const Settings& settings) {
  constexpr int kMostByDefault = 8;
  const auto cores = static_cast<int>(std::thread::hardware_concurrency());
  return settings.threads.value_or(
      std::clamp(std::max(cores / 2, std::min(cores, 2)), 1, kMostByDefault));
}

Engine::Engine(Settings settings, int threads)
    : shards_(threads == 1 ? 1 : kShardsPerThread * threads),
      parallel_for_(threads - 1),
      crowded_(!settings.threads && 2U * threads > std::thread::hardware_concurrency()) {
  Configure(std::move(settings));
}

Engine::Outputs Engine::Configure(Settings settings) {
  settings_ = std::make_shared<Settings>(std::move(settings));
  retyped_.clear();
  reorders_ = false;
  std::map<std::string, Source> sources;
  const auto add_source = [&](const std::string& name) {
    sources.insert(sources_.extract(name));  // Moving the node keeps pointers to it valid.
    sources[name].feed.Configure(settings_->For(name).monitor.transform,
                                 settings_->limits.join_window);
    sources[name].dependents.clear();
  };
  for (const DerivedSeries& derived : settings_->derived)
    std::ranges::for_each(derived.formula.terms(), add_source, &Formula::Term::series);
  for (const SeriesSettings* series : AllSeriesSettings(*settings_)) {
    reorders_ = reorders_ || series->reorder;
    std::ranges::for_each(series->regressors, add_source);
    // Done now, the simulation does not hold up the first series that warms up.
    CalibrateThresholds(series->monitor.detectors, series->monitor.false_alarm_every);
  }
  sources_ = std::move(sources);
  ConfigureDerived();
  Outputs closes;
  groups_.Configure(settings_, closes);
  return closes;
}

Engine::Outputs Engine::Reconfigure(Settings settings) {
  Outputs closes = Configure(std::move(settings));
  for (const auto& [id, series] : by_id_) {
    if (series->forgotten()) continue;
    const bool was_coupled = series->coupled();
    if (auto cost = series->Rewire(WiringOf(series->name()))) costs_.push_back(*std::move(cost));
    if (was_coupled || series->coupled()) series->set_dirty(true);
    Enter(*series);
  }
  return closes;
}

std::shared_ptr<const SeriesSettings> Engine::Retyped(const SeriesSettings& settings) {
  const Transform own = settings.monitor.transform;
  const Transform other =
      TransformFor(own == Transform::kRate ? Mark::kGauge : Mark::kCounter, own);
  if (!settings.use_metadata || other == own) return nullptr;
  std::shared_ptr<const SeriesSettings>& shared = retyped_[&settings];
  if (shared) return shared;
  auto made = std::make_shared<SeriesSettings>(settings);
  made->monitor.transform = other;
  return shared = std::move(made);
}

Wiring Engine::WiringOf(const std::string& name) {
  Wiring wiring{.settings = {settings_, &settings_->For(name)},
                .join_window = static_cast<std::size_t>(settings_->limits.join_window)};
  const auto& names = wiring.settings->regressors;
  if (std::find(names.begin(), names.end(), name) != names.end()) {
    // A rule that also matches the regressors themselves leaves those to be monitored alone.
    auto alone = std::make_shared<SeriesSettings>(*wiring.settings);
    alone->regressors.clear();
    alone->monitor.regressors = 0;
    wiring.settings = alone;
  }
  for (const std::string& regressor : wiring.settings->regressors) {
    wiring.regressors.push_back(&sources_.at(regressor));
  }
  if (const auto own = sources_.find(name); own != sources_.end()) wiring.source = &own->second;
  const auto role = roles_.find(name);
  wiring.grouped = groups_.Claims(name);
  wiring.derived = role != roles_.end() && role->second.made_by;
  // Others read a regressor under the transform that the settings give it.
  if (wiring.source == nullptr) wiring.retyped = Retyped(*wiring.settings);
  return wiring;
}

Series& Engine::Create(SeriesId id, std::string_view name) {
  const std::string own(name);
  return *(by_id_[id] = std::make_unique<Series>(id, own, WiringOf(own)));
}

// Lists the series wherever it belongs.
Route Engine::Enter(Series& series) {
  if (series.forgotten()) {
    forgotten_.insert(series.id());
    return {};
  }
  if (series.unsettled()) unsettled_.insert(series.id());
  NoteIncidents(series);
  const Route route{&series, series.id(), series.coupled()};
  by_name_.Set(series.name(), route);
  return route;
}

void Engine::NoteIncidents(const Series& series) {
  if (series.OpenIncidents().empty()) {
    with_incidents_.erase(series.id());
  } else {
    with_incidents_[series.id()] = &series;
  }
}

std::vector<const v1::Event*> Engine::OpenIncidents() const {
  std::vector<const v1::Event*> open;
  for (const auto& [id, series] : with_incidents_)
    std::ranges::copy(series->OpenIncidents(), std::back_inserter(open));
  for (const Group& group : groups_.all())
    std::ranges::copy(group.OpenIncidents(), std::back_inserter(open));
  return open;
}

void Engine::Execute(SeriesId id, Command command, Outputs& outputs) {
  if (command == Command::kSettle) unsettled_.erase(id);
  Series* series = Find(id);
  if (series == nullptr || series->forgotten()) return;
  if (journal_ != nullptr) journal_->Add(id, command);
  Context& context = shards_.front().context;
  series->Execute(command, context);
  Collect(context, outputs);
  if (Clears(command)) groups_.Leave(id);
  DeriveAfter(command, series->name(), outputs);
  if (!series->forgotten()) return;
  by_name_.Erase(series->name());
  Enter(*series);
}

void Engine::Accept(const Group& group, Outputs& outputs) {
  const SeriesId id = Group::IdOf(group.name());
  std::set<SeriesId> members;
  for (const Group::Covered& covered : group.CoveredIncidents()) members.insert(covered.member);
  for (const SeriesId member : members) Execute(member, Command::kAccept, outputs);
  if (journal_ != nullptr) journal_->Add(id, Command::kAccept);
  groups_.Accept(id, outputs);
}

void Engine::ReleaseAll(Outputs& outputs) {
  if (!reorders_) return;
  for (const auto& [id, series] : by_id_) {
    if (series->holds()) Execute(id, Command::kRelease, outputs);
  }
}

void Engine::SettleAll(Outputs& outputs) {
  ReleaseAll(outputs);
  while (!unsettled_.empty()) Execute(*unsettled_.begin(), Command::kSettle, outputs);
  SettleGroups(outputs);
}

void Engine::SettleGroups(Outputs& outputs) {
  if (std::ranges::none_of(groups_.all(), &Group::waits)) return;
  if (journal_ != nullptr) journal_->Add(kAllGroups, Command::kSettle);
  groups_.Settle(outputs);
}

void Engine::Erase(SeriesId id) {
  if (forgotten_.erase(id) == 0) return;
  with_incidents_.erase(id);
  by_id_.erase(id);
  constexpr std::size_t kFewErased = 1000;
  if (++erased_ < std::max(kFewErased, by_id_.size() / 4) || !forgotten_.empty()) return;
  erased_ = 0;
  by_name_.Clear();
  for (const auto& [kept, series] : by_id_) Enter(*series);
  ReleaseFreePages();
}

Silent Engine::FindSilent(double now) {
  Silent silent;
  for (const auto& [id, series] : by_id_) {
    if (series->FellSilent(now)) silent.stale.push_back(id);
    if (series->Expired(now) && !series->forgotten()) silent.expired.push_back(id);
    if (series->HeldTooLong(now)) silent.held.push_back(id);
  }
  return silent;
}

std::optional<double> Engine::ShortestPatience() const {
  std::optional<double> shortest;
  for (const SeriesSettings* series : AllSeriesSettings(*settings_)) {
    for (const std::optional<double> patience :
         {series->stale_after, series->forget_after, series->reorder}) {
      if (patience && (!shortest || patience < shortest)) shortest = patience;
    }
  }
  return shortest;
}

std::vector<std::string> Engine::AbsentRegressors() const {
  std::vector<std::string> names;
  for (const auto& [name, source] : sources_) {
    if (!source.dependents.empty() && Find(name) == nullptr) names.push_back(name);
  }
  return names;
}

Series* Engine::Find(std::string_view name) const { return by_name_.Find(name).series; }

Series* Engine::Find(SeriesId id) const {
  const auto found = by_id_.find(id);
  return found == by_id_.end() ? nullptr : found->second.get();
}

void Engine::ForEach(const std::function<void(Series&)>& visit) const {
  for (const auto& [id, series] : by_id_) visit(*series);
}

void Engine::Replay(const JournalEntry& entry, Outputs& outputs, bool for_groups) {
  if (entry.series == kAllGroups || entry.series >= Group::kFirstId) {
    if (!for_groups) return;
    return entry.series == kAllGroups ? groups_.Settle(outputs)
                                      : groups_.Accept(entry.series, outputs);
  }
  Series* series = Find(entry.series);
  Context& context = shards_.front().context;
  if (const auto* creation = std::get_if<JournalEntry::Creation>(&entry.content)) {
    ArchiveReader::Require(series == nullptr);
    Create(entry.series, creation->name);
    return;
  }
  if (series == nullptr) throw ArchiveError("the journal speaks of a series that is not stored");
  if (const auto* observation = std::get_if<Observation>(&entry.content)) {
    series->Take(*observation, context);
  } else {
    series->Execute(std::get<Command>(entry.content), context);
  }
  if (!for_groups) context.for_groups.clear();
  Collect(context, outputs);
  const auto* command = std::get_if<Command>(&entry.content);
  if (for_groups && command != nullptr && Clears(*command)) groups_.Leave(entry.series);
}

// Series are listed only now, since two that had a name in turn may both have been stored.
void Engine::RestoreTotals(ArchiveReader& archive) {
  archive(counters_, last_id_);
  for (const auto& [id, series] : by_id_) Enter(*series);
}

}  // namespace breakwatch
