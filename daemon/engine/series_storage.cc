// How a Series is stored.

#include "daemon/engine/series.h"

namespace breakwatch {
namespace {

enum Tag {
  kArrivals = 1,
  kAnnouncer,
  kStale,
  kOutdated,
  kForgotten,
  kVintage,
  kWaiting,
  kFeed,
  kMonitor,
  kScrapers,
  kLastLate,
  kType = 53,
  kEnded,
  kHeld
};

}  // namespace

void Series::Persist(ArchiveWriter& archive) const {
  RecordWriter record(archive);
  record(kArrivals, arrivals_)(kAnnouncer, announcer_)(kStale, stale_)(kOutdated, outdated_);
  record(kForgotten, forgotten_)(kVintage, vintage_);
  if (scrapers_.used()) record(kScrapers, scrapers_);
  if (last_late_) record(kLastLate, last_late_);
  if (type_ != Mark::kNone) record(kType, type_);
  if (ended_) record(kEnded, ended_);
  if (holds()) record(kHeld, held_);
  if (join_) record(kWaiting, join_->waiting());
  if (source_ != nullptr) record(kFeed, source_->feed);
  record.With(kMonitor, [&](ArchiveWriter& part) { monitor_.Save(part); });
}

void Series::Persist(ArchiveReader& archive) {
  RecordReader record(archive);
  record(kArrivals, arrivals_)(kAnnouncer, announcer_)(kStale, stale_)(kOutdated, outdated_);
  record(kForgotten, forgotten_)(kVintage, vintage_);
  record(kScrapers, scrapers_)(kLastLate, last_late_);
  record(kType, type_)(kEnded, ended_)(kHeld, held_);
  ChooseSettings();
  learning_ = announcer_.learning();
  announcer_.label().calendar = arrivals_.calendar();
  record.With(kWaiting, [&](ArchiveReader& part) {
    if (!join_) join_ = std::make_unique<RegressorJoin>();
    part(join_->waiting());
  });
  if (source_ != nullptr) record(kFeed, source_->feed);
  record.With(kMonitor, [&](ArchiveReader& part) {
    monitor_ = Monitor::Load(part, {label().settings, &label().settings->monitor});
  });
  dirty_ = false;
  Retune();
  if (!forgotten_) return;
  Context unused;
  source_ = nullptr;  // The feed belongs to whichever series has the name now.
  Execute(Command::kForget, unused);
}

}  // namespace breakwatch
