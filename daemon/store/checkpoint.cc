#include "daemon/store/checkpoint.h"

#include <algorithm>

#include "daemon/engine/deduplicator.h"
#include "daemon/engine/stored_series.h"
#include "daemon/runtime/heap.h"

namespace breakwatch {
namespace {

const std::string kGroupsKey = "groups";

template <typename Value>
using ById = absl::flat_hash_map<SeriesId, Value>;

// Notes what each series has published since the last complete checkpoint began, and returns the
// last verdict of each that has published anything.
ById<std::optional<v1::Verdict>> ReadPublished(Store& store, Deduplicator& deduplicator) {
  constexpr std::uint64_t kPage = 1000;
  const Progress& progress = store.progress();
  ById<std::optional<v1::Verdict>> verdicts;
  v1::Event event;
  for (std::uint64_t seq = progress.checkpoint_seq; seq < progress.seq; seq += kPage) {
    for (const StoredEvent& stored : store.ReadEvents(seq, std::min(kPage, progress.seq - seq))) {
      ArchiveReader::Require(event.ParseFromString(stored.bytes));
      deduplicator.AddPublished(stored.origin, event);
      std::optional<v1::Verdict>& verdict = verdicts[stored.origin.series];
      if (event.has_verdict()) verdict = event.verdict();
    }
  }
  return verdicts;
}

bool RecoverOrThrow(Store& store, Engine& engine, Sequencer& sequencer) {
  Deduplicator deduplicator;
  const ById<std::optional<v1::Verdict>> published = ReadPublished(store, deduplicator);
  std::vector<Output> outputs;
  const auto submit = [&] {
    deduplicator.Filter(outputs);
    sequencer.Submit(outputs);
  };

  // A published verdict is the latest, whenever its series was saved.
  const auto take_verdict = [&](SeriesId id) {
    const auto found = published.find(id);
    if (found != published.end() && found->second) sequencer.SetVerdict(id, *found->second);
  };
  for (const auto& [id, own] : published) take_verdict(id);

  ById<std::uint64_t> saved_at;
  store.ReadSeries([&](std::span<const SeriesId> ids, std::span<const std::string> rows) {
    PreferHugePages();
    std::vector<ArchiveReader> archives(rows.begin(), rows.end());
    for (std::size_t i = 0; i < ids.size(); ++i) archives[i](saved_at[ids[i]]);
    ArchiveReader::Require(
        std::ranges::equal(RestoreSeries(archives, engine, sequencer, outputs), ids));
    std::ranges::for_each(ids, take_verdict);
    submit();
  });
  std::uint64_t groups_at = 0;
  if (store.values().contains(kGroupsKey)) {
    ArchiveReader groups(store.values().at(kGroupsKey));
    groups(groups_at);
    engine.LoadGroups(groups);
  }
  const std::uint64_t covered = store.progress().checkpoint_position;
  std::vector<SeriesId> ids;
  std::vector<Observation> rows;
  bool for_groups = false;
  const auto replay_rows = [&] {
    if (!rows.empty()) engine.Replay(ids, rows, outputs, for_groups);
    ids.clear();
    rows.clear();
  };
  store.ReadJournal([&](std::uint64_t position, std::string_view bytes) {
    constexpr std::size_t kRowsTogether = 16384;
    for (JournalReader reader(bytes); !reader.done(); ++position) {
      const JournalEntry entry = reader.Next();
      const auto saved = saved_at.find(entry.series);
      if (position < covered || (saved != saved_at.end() && position < saved->second)) continue;
      const auto* observation = std::get_if<Observation>(&entry.content);
      if (observation == nullptr || rows.size() == kRowsTogether ||
          for_groups != (position >= groups_at))
        replay_rows();
      for_groups = position >= groups_at;
      if (observation != nullptr) {
        ids.push_back(entry.series);
        rows.push_back(*observation);
      } else {
        engine.Replay(entry, outputs, for_groups);
      }
      if (!outputs.empty()) submit();
    }
  });
  replay_rows();
  submit();
  for (const auto& [id, own] : published) {
    // Its stored form must come to hold these events before a checkpoint passes them.
    if (Series* series = engine.Find(id)) series->set_dirty(true);
  }
  if (store.values().contains(kTotalsKey)) {
    ArchiveReader totals(store.values().at(kTotalsKey));
    engine.RestoreTotals(totals);
  }
  const bool differed = deduplicator.Finish(engine, outputs);
  sequencer.Submit(outputs);
  return differed;
}

}  // namespace

bool Recover(Store& store, Engine& engine, Sequencer& sequencer) try {
  return RecoverOrThrow(store, engine, sequencer);
} catch (const ArchiveError& error) {
  throw Damaged(store.path(), error.what());
}

Checkpoint::Checkpoint(Engine& engine, Sequencer& sequencer, std::uint64_t position,
                       std::uint64_t seq, Commit& commit)
    : engine_(engine), sequencer_(sequencer), position_(position), seq_(seq) {
  SaveGroups(position, commit);
  std::vector<Series*> together;
  engine.ForEach([&](Series& series) {
    const bool gone = series.forgotten() && !sequencer.Holds(series.id());
    // A forgotten series may have been coupled when it was last saved.
    if (series.coupled() || (series.forgotten() && engine.couples())) {
      together.push_back(&series);
    } else if (series.dirty() && !gone) {
      due_.push_back(series.id());
    }
    if (gone) gone_.push_back(series.id());
  });
  if (std::ranges::none_of(together, &Series::dirty)) return;
  for (Series* series : together) Save(*series, position, commit);
}

// Only a series that is replayed has news for its groups, so they are saved whenever any series is.
void Checkpoint::SaveGroups(std::uint64_t position, Commit& commit) {
  groups_at_ = position;
  scratch_.clear();
  ArchiveWriter archive(scratch_);
  archive(position);
  engine_.groups().Save(archive);
  commit.values[kGroupsKey] = engine_.groups().empty() ? std::nullopt : std::optional(scratch_);
}

std::size_t Checkpoint::Save(Series& series, std::uint64_t position, Commit& commit) {
  scratch_.clear();
  ArchiveWriter archive(scratch_);
  archive(position);
  SaveSeries(series, sequencer_, archive);
  commit.series.emplace_back(series.id(), scratch_);
  series.set_dirty(false);
  return scratch_.size();
}

bool Checkpoint::Advance(std::size_t bytes, std::uint64_t position, std::uint64_t first_seq,
                         Commit& commit) {
  if (!engine_.groups().empty() && groups_at_ != position) SaveGroups(position, commit);
  for (std::size_t added = 0; done_ < due_.size(); ++done_) {
    if (added >= bytes) return false;
    added += Save(*engine_.Find(due_[done_]), position, commit);
  }
  for (const SeriesId id : gone_) {
    engine_.Erase(id);
    sequencer_.Erase(id);
    commit.erased_series.push_back(id);
  }
  commit.progress.checkpoint_position = position_;
  commit.progress.checkpoint_seq = seq_;
  commit.first_seq = std::min(first_seq, seq_ + 1);
  return true;
}

}  // namespace breakwatch
