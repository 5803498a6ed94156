#include "daemon/engine/announcer.h"

#include <algorithm>

namespace breakwatch {

void Announcer::Emit(v1::Event event, Context& context) {
  context.outputs.push_back({{id_, ++ordinal_}, std::move(event)});
}

// A break is muted by its date, not by when it was found: one that begins in a maintenance window
// stays quiet however late it shows, and one from before the window is not lost to it.
void Announcer::EmitEvents(const Monitor& monitor, Context& context) {
  const std::optional<double> step = monitor.spacing().SecondsPerStep();
  for (MonitorEvent& event : context.events) {
    if (const auto* ready = std::get_if<ReadyEvent>(&event)) {
      Emit(ToEvent(label_, *ready), context);
    } else if (const auto* found = std::get_if<BreakEvent>(&event)) {
      if (Muted(label_, found->date)) continue;
      std::erase_if(standing_, [&](const Announcement& old) {
        return old.at.index < monitor.history().first();
      });
      standing_.push_back(
          {found->at, found->date, found->earliest, found->latest, found->shift.change});
      Emit(ToEvent(label_, *found, NameOfStep(step)), context);
    } else if (const auto* outlier = std::get_if<OutlierEvent>(&event)) {
      if (!Muted(label_, outlier->at)) Emit(ToEvent(label_, *outlier), context);
    } else if (auto& request = std::get<ClassificationRequest>(event);
               !Muted(label_, request.announced)) {
      auto job = std::make_shared<ClassificationJob>(ClassificationJob{
          label_, step, PackedRequest(std::move(request)), !std::exchange(classified_, true)});
      context.outputs.push_back({{id_, ++ordinal_}, std::move(job)});
    }
  }
  context.events.clear();
}

std::vector<Announcement> Announcer::Withdraw(const std::vector<Announcement>& breaks) {
  std::vector<Announcement> withdrawn;
  for (const Announcement& gone : breaks) {
    const auto same = [&](const Announcement& made) { return made.Overlaps(gone); };
    auto found = std::ranges::find(standing_, gone.date.index,
                                   [](const Announcement& made) { return made.date.index; });
    if (found == standing_.end()) found = std::ranges::find_if(standing_, same);
    if (found == standing_.end()) continue;
    withdrawn.push_back(*found);
    standing_.erase(found);
    classified_ = false;
  }
  return withdrawn;
}

void Announcer::Amend(std::uint64_t ordinal, const std::vector<Announcement>& said,
                      const std::vector<Announcement>& unsaid) {
  const auto time = [](const Announcement& made) { return made.at.index; };
  ordinal_ = ordinal;
  std::erase_if(standing_, [&](const Announcement& made) {
    return std::ranges::count(unsaid, time(made), time) > 0;
  });
  standing_.insert(standing_.end(), said.begin(), said.end());
  std::ranges::stable_sort(standing_, {}, time);
  classified_ = classified_ || !said.empty();
}

void Announcer::Clear() {
  standing_.clear();
  classified_ = false;
}

}  // namespace breakwatch
