// How a Series follows a change of its settings.

#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"
#include "daemon/engine/relearning.h"
#include "daemon/engine/series.h"

namespace breakwatch {

void Series::ChooseSettings() {
  const Transform transform = configured_->monitor.transform;
  announcer_.label().settings =
      retyped_ && TransformFor(type_, transform) != transform ? retyped_ : configured_;
}

// A retuned monitor must be saved. Otherwise a recovery after two changes of settings would take it
// from the first to the last in one step, and keep what those in between had dropped.
std::optional<std::string> Series::Retune() {
  if (outdated_) return std::nullopt;
  const bool changed = monitor_.options() != settings().monitor;
  const std::string calendar(changed ? monitor_.Status().calendar : "");
  outdated_ = !monitor_.Retune({label().settings, &settings().monitor});
  dirty_ = dirty_ || changed;
  return CostOfSettings(name(), calendar, 0, monitor_);
}

std::optional<std::string> Series::Rewire(const Wiring& wiring) {
  outdated_ = outdated_ || wiring.settings->regressors != label().settings->regressors;
  configured_ = wiring.settings;
  retyped_ = wiring.retyped;
  announcer_.set_grouped(grouped_ = wiring.grouped);
  reorders_ = configured_->reorder && !wiring.derived;
  ChooseSettings();
  std::optional<std::string> cost = Retune();
  logged_ = wiring.settings->monitor.transform == Transform::kLog;

  if (source_ == nullptr && wiring.source != nullptr) {
    const History& history = monitor_.history();
    const auto append = [&](const History::Entry& entry) {
      wiring.source->feed.Append(StampOf(entry.stamp), monitor_.unit(), entry.value);
    };
    for (std::int64_t index = history.first(); index < history.end(); ++index) {
      append(history[index]);
    }
    if (join_) std::ranges::for_each(join_->waiting(), append);
  }
  source_ = wiring.source;

  if (!join_ && wiring.regressors.empty()) return cost;
  if (!join_) join_ = std::make_unique<RegressorJoin>();
  join_->Configure(wiring.regressors, wiring.join_window);
  for (Source* regressor : wiring.regressors) regressor->dependents.push_back(this);
  return cost;
}

void Series::Settle(Context& context) {
  if (outdated_) ReplaceMonitor(context);
  if (join_) Resume(context);
  if (join_ && join_->sources().empty()) join_.reset();
  if (!vintage_.empty()) ApplyVintage(context);
}

// It must wait, and new values with it, until the regressors have come as far as the history.
void Series::ReplaceMonitor(Context& context) {
  const History& history = monitor_.history();
  if (join_ && !history.empty() && join_->MustWaitFor(StampOf(history.newest().stamp))) return;
  outdated_ = false;
  if (!vintage_.empty()) context.unsettled.push_back(id());
  const Calendar calendar = arrivals_.calendar();
  const std::vector<History::Entry> usable =
      UsableEntries(history, label().settings->monitor, join_.get(), calendar);
  if (const std::int64_t dropped = history.size() - std::ssize(usable); dropped > 0) {
    context.failures.push_back(fmt::format(
        "series {} drops {} kept values, which its new transform or regressors cannot take",
        Quoted(name()), dropped));
  }
  const std::string cycle(monitor_.Status().calendar);
  const std::int64_t unkept = history.first();
  monitor_ = NewMonitor(monitor_.unit(), history.end() - std::ssize(usable));
  try {
    context.events = Relearn(monitor_, usable, join_.get(), calendar, announcer_.last_announced());
  } catch (const std::exception& error) {
    Recover(error, context);
  }
  if (auto cost = CostOfSettings(name(), cycle, unkept, monitor_))
    context.costs.push_back(*std::move(cost));
  announcer_.KeepIncidentsOf(monitor_, Latest(), context);
  announcer_.EmitEvents(monitor_, context);
}

}  // namespace breakwatch
