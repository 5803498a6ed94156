// A series as bytes.

#include "daemon/engine/series.h"

namespace breakwatch {

void Series::Save(ArchiveWriter& archive) const {
  archive(begun_, stamped_, stale_, outdated_, classified_, forgotten_, calendar_, arrivals_,
          latest_, outputs_, announced_);
  std::vector<History::Entry> revisions;
  if (revisions_) {
    for (const auto& [stamp, value] : *revisions_) revisions.push_back({stamp, value});
  }
  archive(revisions, join_ != nullptr, source_ != nullptr);
  if (join_) archive(join_->waiting);
  if (source_ != nullptr) archive(source_->feed);
  monitor_.Save(archive);
}

void Series::Load(ArchiveReader& archive) {
  archive(begun_, stamped_, stale_, outdated_, classified_, forgotten_, calendar_, arrivals_,
          latest_, outputs_, announced_);
  label_.calendar = calendar_;
  for (const History::Entry& entry : archive.Read<std::vector<History::Entry>>()) {
    if (!revisions_) revisions_ = std::make_unique<Revisions>();
    (*revisions_)[entry.stamp] = entry.value;
  }
  const auto joined = archive.Read<bool>();
  const auto feeds = archive.Read<bool>();
  if (joined && !join_) join_ = std::make_unique<Join>();
  if (joined) archive(join_->waiting);
  RegressorFeed unneeded;
  if (feeds) archive(source_ != nullptr ? source_->feed : unneeded);
  monitor_ = Monitor::Load(archive, {label_.settings, &label_.settings->monitor});
  outdated_ = outdated_ || monitor_.options() != label_.settings->monitor;
  dirty_ = false;
  if (!forgotten_) return;
  Context unused;
  source_ = nullptr;  // The feed belongs to whichever series has the name now.
  Obey(Command::kForget, unused);
}

}  // namespace breakwatch
