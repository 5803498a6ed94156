// How a series follows a change of its settings.

#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"
#include "daemon/engine/series.h"

namespace breakwatch {

void Series::Rewire(const Wiring& wiring) {
  outdated_ = outdated_ || wiring.settings->monitor != monitor_.options() ||
              wiring.settings->regressors != label_.settings->regressors;
  label_.settings = wiring.settings;
  logged_ = wiring.settings->monitor.transform == Transform::kLog;

  if (source_ == nullptr && wiring.source != nullptr) {
    const History& history = monitor_.history();
    const auto append = [&](const History::Entry& entry) {
      wiring.source->feed.Append({calendar_, entry.stamp}, monitor_.unit(), entry.value);
    };
    for (std::int64_t index = history.first(); index < history.end(); ++index) {
      append(history[index]);
    }
    if (join_) std::ranges::for_each(join_->waiting, append);
  }
  source_ = wiring.source;

  if (!join_ && wiring.regressors.empty()) return;
  if (!join_) join_ = std::make_unique<Join>();
  join_->regressors = wiring.regressors;
  join_->window = wiring.join_window;
  for (Source* regressor : wiring.regressors) regressor->dependents.push_back(this);
}

// A new monitor learns from the kept history, so the series is not blind for a warm-up. It says
// `ready` again, and of the breaks that it finds announces only one that is recent and new.
// It must wait, and new values with it, until the regressors have come as far as that history.
void Series::Relearn(Context& context) {
  if (join_ && !monitor_.history().empty() && join_->waiting.size() <= join_->window &&
      !RegressorsSettled(monitor_.history().newest().stamp)) {
    return;
  }
  outdated_ = false;
  if (revisions_) context.unsettled.push_back(id_);
  const Monitor old = std::move(monitor_);
  const History& history = old.history();
  const MonitorOptions& options = label_.settings->monitor;
  std::vector<History::Entry> usable;
  const std::int64_t end = history.end();
  for (std::int64_t index = history.first(); index < end; ++index) {
    const History::Entry entry = history[index];
    if (Monitor::Refusal(entry.value, options.transform)) continue;
    if (!join_ || JoinRow(entry.stamp)) usable.push_back(entry);
  }
  if (const std::int64_t dropped = end - history.first() - std::ssize(usable); dropped > 0) {
    context.failures.push_back(fmt::format(
        "series {} drops {} kept values, which its new transform or regressors cannot take",
        Quoted(name()), dropped));
  }
  monitor_ = NewMonitor(old.unit(), end - std::ssize(usable));
  std::vector<MonitorEvent> events;
  try {
    for (const History::Entry& entry : usable) {
      const Values regressors = join_ && JoinRow(entry.stamp) ? Values(join_->row) : Values();
      monitor_.Observe(entry.stamp, entry.value, regressors, events);
    }
  } catch (const std::exception& error) {
    Recover(error, context);
    return;
  }

  const std::int64_t recent = end - options.warmup;
  const std::int64_t known = announced_.empty() ? -1 : announced_.back().at.index;
  bool news = false;
  for (MonitorEvent& event : events) {
    if (auto* ready = std::get_if<ReadyEvent>(&event)) {
      ready->at = {end - 1, usable.back().stamp};
      ready->model = monitor_.Status().model;
      context.scratch.push_back(event);
    } else if (const auto* found = std::get_if<BreakEvent>(&event)) {
      news = found->at.index >= recent && found->earliest.index > known;
    }
    if (news && !std::holds_alternative<OutlierEvent>(event)) {
      context.scratch.push_back(std::move(event));
    }
  }
  Emit(context);
}

}  // namespace breakwatch
