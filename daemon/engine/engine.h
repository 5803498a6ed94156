#pragma once

#include <absl/container/btree_map.h>

#include <functional>
#include <map>
#include <memory>
#include <set>
#include <span>
#include <string>
#include <vector>

#include <chrono>
#include "daemon/engine/derivation.h"
#include "daemon/engine/directory.h"
#include "daemon/engine/groups.h"
#include "daemon/engine/journal.h"
#include "daemon/engine/series.h"
#include "daemon/runtime/parallel_for.h"

namespace breakwatch {

// What became of a run of observations.
struct Account {
  struct Problem {
    std::size_t row;
    std::string reason;
  };

  Counters fates;  // Those that wait for regressors count as accepted.
  std::vector<Problem> rejections;
  std::optional<std::size_t> first_late;
  std::vector<SeriesId> revised;  // May name one twice.
};

// The series that have had no value for their `stale_after`, for their `forget_after`, and for the
// `reorder` under which they hold some.
struct Silent {
  std::vector<SeriesId> stale;
  std::vector<SeriesId> expired;
  std::vector<SeriesId> held;
};

// Runs every series. `serve`, `replay` and a cluster's workers are thin shells around it.
//
// It has no socket or clock of its own, and a series' outputs depend only on its settings and on
// its own and its regressors' observations: not on batching, threads, or how series interleave.
// Every method is for one thread at a time.
class Engine {
 public:
  using Outputs = std::vector<Output>;

  // With more than one thread, a long run of observations is shared out by series.
  explicit Engine(Settings settings, int threads = 1);

  // These append to `outputs` what the observations bring, in the order of the observations.
  Receipt Ingest(const Observation& observation, Outputs& outputs);
  Account Ingest(std::span<const Observation> rows, Outputs& outputs);
  void Execute(SeriesId id, Command command, Outputs& outputs);
  // Accepts a group's incidents, and those of its members that they speak for.
  void Accept(const Group& group, Outputs& outputs);

  // Series with revisions or new settings that they have yet to apply. The list may name more.
  const std::set<SeriesId>& unsettled() const { return unsettled_; }
  void SettleAll(Outputs& outputs);
  // Monitors all that is held for `reorder`. SettleAll does so too.
  void ReleaseAll(Outputs& outputs);
  // Says that no more members are about to come with old rounds. SettleAll does so too.
  void SettleGroups(Outputs& outputs);

  // Counts input that never became an observation.
  void CountRejected(std::uint64_t count = 1) { counters_.rejected += count; }

  // `now` is in seconds on any steady clock; silence is measured from one call to another, so call
  // it several times per ShortestPatience(). The series are for the caller to declare stale.
  Silent FindSilent(double now);
  std::optional<double> ShortestPatience() const;

  // Series keep what they have learnt. Those whose transform or regressors change learn again from
  // their history when they settle. Settle all before. Returns the closes of groups that have gone.
  Outputs Reconfigure(Settings settings);

  // Names that some series regresses on, and that have not been seen.
  std::vector<std::string> AbsentRegressors() const;

  // Faults of monitors, and values that new settings cost them, since the last call, for the log.
  std::vector<std::string> TakeFailures() { return std::exchange(failures_, {}); }
  // The same for what new settings have made series forget.
  std::vector<std::string> TakeCosts() { return std::exchange(costs_, {}); }

  // The latest event of each, in no order. They last until the next change.
  std::vector<const v1::Event*> OpenIncidents() const;

  const Settings& settings() const { return *settings_; }
  const Groups& groups() const { return groups_; }
  const Counters& counters() const { return counters_; }
  bool couples() const { return !sources_.empty(); }  // Whether any series can be coupled.
  std::size_t series_count() const { return by_name_.size(); }

  // Null if there is none. A forgotten series has no name, but keeps its id until it is erased.
  Series* Find(std::string_view name) const;
  Series* Find(SeriesId id) const;
  void ForEach(const std::function<void(Series&)>& visit) const;
  const std::set<SeriesId>& forgotten() const { return forgotten_; }
  void Erase(SeriesId id);

  // From now on all that happens to a series is added to `journal`, which must outlive this.
  void Record(JournalWriter* journal) { journal_ = journal; }

  // To start again from stored state: create and load each series, replay the entries that came
  // after it was saved, and restore the totals. They throw ArchiveError.
  Series& Create(SeriesId id, std::string_view name);
  // The groups are saved no earlier than any series, so `for_groups` implies that the entry is due.
  void Replay(const JournalEntry& entry, Outputs& outputs, bool for_groups = true);
  // The same for a run of observations, which are shared out among the threads.
  void Replay(std::span<const SeriesId> ids, std::span<const Observation> rows, Outputs& outputs,
              bool for_groups);
  ParallelFor& threads() { return parallel_for_; }
  void LoadGroups(ArchiveReader& archive) { groups_.Load(archive); }
  std::string Totals() const { return Archived(counters_, last_id_); }
  void RestoreTotals(ArchiveReader& archive);

 private:
  struct Task {
    Series* series;
    std::size_t row;
  };
  struct alignas(64) Shard {
    std::vector<Task> tasks;
    Context context;
    std::vector<std::size_t> output_rows;
    Account account;
  };

  // A series' part in the derivations, which are given by their numbers.
  struct Role {
    std::set<std::size_t> read_by;
    std::optional<std::size_t> made_by;
  };

  Outputs Configure(Settings settings);
  void ConfigureDerived();
  void Derive(const std::string& input, Outputs& outputs);
  void DeriveAfter(Command command, const std::string& name, Outputs& outputs);
  Account IngestRun(std::span<const Observation> rows, Outputs& outputs);
  std::shared_ptr<const SeriesSettings> Retyped(const SeriesSettings& settings);
  Wiring WiringOf(const std::string& name);
  Route Enter(Series& series);
  Route Admit(std::string_view name, std::size_t row, Account& account);
  static void Assign(const Route& route, std::size_t row, std::span<Shard> shards);
  static void Run(Shard& shard, std::span<const Observation> rows);
  void RunGroups(std::span<Shard> shards);
  void Gather(std::span<Shard> shards, Account& account, Outputs& outputs);
  void NoteIncidents(const Series& series);
  void Collect(Context& context);
  void Collect(Context& context, Outputs& outputs);

  std::shared_ptr<const Settings> settings_;
  std::map<const SeriesSettings*, std::shared_ptr<const SeriesSettings>> retyped_;  // See Wiring.
  bool reorders_ = false;
  std::map<std::string, Source> sources_;
  std::vector<Derivation> derivations_;
  std::map<std::string, Role, std::less<>> roles_;
  absl::btree_map<SeriesId, std::unique_ptr<Series>> by_id_;
  Directory by_name_;
  std::set<SeriesId> unsettled_;
  std::set<SeriesId> forgotten_;
  absl::btree_map<SeriesId, const Series*> with_incidents_;  // It may name more.
  SeriesId last_id_ = 0;
  std::size_t erased_ = 0;  // Since their memory was last given back.
  Counters counters_;
  std::vector<std::string> failures_;
  std::vector<std::string> costs_;
  JournalWriter* journal_ = nullptr;
  std::vector<Shard> shards_;
  Groups groups_;
  Shard for_groups_;
  ParallelFor parallel_for_;
  bool crowded_;  // It has more than half the cores, and was not told to.
  std::chrono::duration<double, std::nano> row_cost_{};  // Of late.
};

// Why a series cannot have this name, or nothing.
std::optional<std::string> NameProblem(std::string_view name, const Limits& limits);

// The setting, or what `auto` means on this machine.
int ThreadsFor(const Settings& settings);

}  // namespace breakwatch
