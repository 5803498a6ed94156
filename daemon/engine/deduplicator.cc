#include "daemon/engine/deduplicator.h"

#include <algorithm>

namespace breakwatch {
namespace {

using Identity = Deduplicator::Identity;

Moment MomentOf(std::uint64_t index, const std::string& time) {
  return {static_cast<std::int64_t>(index), ParseStamp(time).value_or(Stamp()).ticks};
}

Identity IdentityOf(std::uint64_t ordinal, const v1::Event& event) {
  const v1::DateInterval& interval = event.interval();
  const int change = std::clamp<int>(event.change(), v1::CHANGE_LEVEL, v1::CHANGE_RELATION);
  const bool dated = event.kind() != v1::KIND_CLASSIFICATION || event.has_change();
  return {ordinal,
          event.kind(),
          {MomentOf(event.index(), event.time()),
           dated ? MomentOf(event.break_index(), event.break_time()) : Moment(),
           MomentOf(interval.from_index(), interval.from_time()),
           MomentOf(interval.to_index(), interval.to_time()),
           static_cast<Change>(change - v1::CHANGE_LEVEL)},
          event.provisional(),
          false,
          event.has_incident() ? std::make_shared<const v1::Event>(event) : nullptr};
}

Identity IdentityOf(const Output& output) {
  if (output.is_event())
    return IdentityOf(output.origin.ordinal, std::get<v1::Event>(output.content));
  const ClassificationRequest& request = std::get<Output::Job>(output.content)->request.header();
  return {output.origin.ordinal,
          v1::KIND_CLASSIFICATION,
          {.at = request.at, .date = request.follows_break ? request.announced : Moment()},
          request.provisional};
}

bool Same(const Identity& a, const Identity& b) {
  if (a.incident && b.incident) {
    return a.incident->incident_id() == b.incident->incident_id() &&
           a.incident->incident().state() == b.incident->incident().state();
  }
  return a.kind == b.kind && a.place.at.index == b.place.at.index &&
         a.place.date.index == b.place.date.index;
}

void NameBreak(Output& classification, const Moment& date) {
  auto& job = std::get<Output::Job>(classification.content);
  auto renamed = std::make_shared<ClassificationJob>(*job);
  renamed->request.header().announced = date;
  job = std::move(renamed);
}

// Compares one series' outputs with its published events, from where they first differ.
class Comparison {
 public:
  explicit Comparison(std::span<const Identity> published) : published_(published) {
    for (const Identity& identity : published) {
      if (identity.incident) incidents_[identity.incident->incident_id()] = identity.incident;
      if (identity.kind != v1::KIND_BREAK) continue;
      last_break_ = identity.place.date.index;
      if (!identity.withdrawn) said_.push_back(identity.place);
    }
  }

  // It may rename the break that a classification follows.
  bool IsNews(Output& output) {
    const Identity identity = IdentityOf(output);
    if (identity.incident) return IsNewState(*identity.incident);
    if (identity.kind == v1::KIND_BREAK) return IsNewBreak(identity.place);
    if (identity.kind == v1::KIND_CLASSIFICATION) return IsNewClassification(identity, output);
    // The others follow from the input, and come in the same order.
    if (identity.kind != v1::KIND_OUTLIER) {
      return ++seen_[identity.kind] >
             std::ranges::count(published_, identity.kind, &Identity::kind);
    }
    return std::ranges::none_of(published_, [&](const Identity& old) {
      return old.place.at.index >= identity.place.at.index;
    });
  }

  const std::vector<Announcement>& said() const { return said_; }
  const std::vector<Announcement>& unsaid() const { return unsaid_; }
  // By id, the latest event of each published incident of which there is no news.
  const auto& incidents() const { return incidents_; }

 private:
  bool IsNewState(const v1::Event& event) {
    const auto old = incidents_.find(event.incident_id());
    if (old == incidents_.end()) return true;
    if (event.incident().state() <= old->second->incident().state()) return false;
    incidents_.erase(old);
    return true;
  }

  bool IsNewBreak(const Announcement& found) {
    const auto same = std::ranges::find_if(published_, [&](const Identity& old) {
      return old.kind == v1::KIND_BREAK && old.place.Overlaps(found);
    });
    if (same == published_.end() && found.date.index > last_break_) return true;
    if (same != published_.end()) published_dates_[found.date.index] = same->place.date;
    unsaid_.push_back(found);
    return false;
  }

  bool IsNewClassification(const Identity& identity, Output& output) const {
    // One that follows no break has no date, and no break is dated at the first observation.
    if (identity.place.date.index == 0) {
      return std::ranges::none_of(published_, [&](const Identity& old) {
        return old.place.at.index >= identity.place.at.index;
      });
    }
    const auto renamed = published_dates_.find(identity.place.date.index);
    const Moment date = renamed != published_dates_.end() ? renamed->second : identity.place.date;
    const bool done = std::ranges::any_of(published_, [&](const Identity& old) {
      return old.kind == v1::KIND_CLASSIFICATION && old.place.date.index == date.index &&
             (identity.provisional || !old.provisional);
    });
    if (done || date.index < last_break_) return false;
    if (!output.is_event()) NameBreak(output, date);
    return true;
  }

  std::span<const Identity> published_;
  std::int64_t last_break_ = -1;
  std::map<std::int64_t, Moment> published_dates_;  // By the index of the date as found now.
  std::map<v1::Kind, std::ptrdiff_t> seen_;
  std::map<std::string, std::shared_ptr<const v1::Event>> incidents_;
  std::vector<Announcement> said_;
  std::vector<Announcement> unsaid_;
};

}  // namespace

void Deduplicator::AddPublished(const Origin& origin, const v1::Event& event) {
  std::vector<Identity>& published = logs_[origin.series].published;
  for (const v1::WithdrawnBreak& gone : event.withdrawn()) {
    for (Identity& identity : published) {
      identity.withdrawn =
          identity.withdrawn || std::cmp_equal(identity.place.date.index, gone.break_index());
    }
  }
  published.push_back(IdentityOf(origin.ordinal, event));
}

bool Deduplicator::Repeats(Log& log, Output& output) {
  const std::uint64_t ordinal = output.origin.ordinal;
  if (log.held.empty()) {
    const auto old = std::ranges::lower_bound(log.published, ordinal, {}, &Identity::ordinal);
    if (old == log.published.end()) return false;
    if (old->ordinal > ordinal || Same(*old, IdentityOf(output))) return true;
  }
  log.held.push_back(std::move(output));
  return true;
}

void Deduplicator::Filter(std::vector<Output>& outputs) {
  if (logs_.empty()) return;
  std::vector<Output> news;
  for (Output& output : outputs) {
    const auto found = logs_.find(output.origin.series);
    if (found == logs_.end() || !Repeats(found->second, output)) news.push_back(std::move(output));
  }
  outputs = std::move(news);
}

bool Deduplicator::Finish(Engine& engine, std::vector<Output>& outputs) {
  bool differed = false;
  for (auto& [id, log] : std::exchange(logs_, {})) {
    Series* series = engine.Find(id);
    if (series == nullptr) continue;
    const std::uint64_t first =
        log.held.empty() ? series->last_ordinal() + 1 : log.held.front().origin.ordinal;
    const auto rest = std::ranges::lower_bound(log.published, first, {}, &Identity::ordinal);
    if (rest == log.published.end()) continue;
    differed = true;
    Comparison comparison({rest, log.published.end()});
    std::uint64_t ordinal = log.published.back().ordinal;
    for (Output& output : log.held) {
      if (!comparison.IsNews(output)) continue;
      output.origin.ordinal = ++ordinal;
      outputs.push_back(std::move(output));
    }
    series->Amend(ordinal, comparison.said(), comparison.unsaid());
    Context context;
    for (const auto& [incident, said] : comparison.incidents()) series->Amend(*said, context);
    std::ranges::move(context.outputs, std::back_inserter(outputs));
  }
  return differed;
}

}  // namespace breakwatch
