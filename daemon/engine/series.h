#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "breakwatch/v1/control.pb.h"
#include "daemon/engine/announcer.h"
#include "daemon/engine/arrivals.h"
#include "daemon/engine/regressor_join.h"
#include "daemon/engine/reorder_buffer.h"
#include "daemon/engine/scrapers.h"
#include "daemon/engine/vintage.h"
#include "daemon/messages/observation.h"

namespace breakwatch {

// How the settings apply to one series. The sources must outlive it.
struct Wiring {
  std::shared_ptr<const SeriesSettings> settings;
  // The same, with the transform that a metric's type may call for instead. Null if none can.
  std::shared_ptr<const SeriesSettings> retyped;
  std::vector<Source*> regressors;
  Source* source = nullptr;  // Its own.
  std::size_t join_window = 0;
  bool derived = false;  // Its values come in order, so it holds none.
  bool grouped = false;
};

// What can happen to a series besides an observation.
enum class Command {
  kSettle,  // Applies its revisions, and settings that have changed.
  kStale,
  kReset,
  kForget,
  kAccept,
  kRelease,  // Monitors the values that it holds for `reorder`.
};
constexpr auto NamesOf(Command /*tag*/) {
  return std::to_array<std::string_view>(
      {"settle", "stale", "reset", "forget", "accept", "release"});
}

// One series in the engine. An observation passes through its parts in turn:
//
//   ReorderBuffer -> Arrivals -> Vintage, if it revises one -> RegressorJoin -> Monitor ->
//   Announcer
class Series {
 public:
  Series(SeriesId id, std::string name, const Wiring& wiring);
  Series(const Series&) = delete;
  Series& operator=(const Series&) = delete;

  // Counts the observation, and monitors it now or once its regressors have come.
  Fate Take(const Observation& observation, Context& context);
  void Execute(Command command, Context& context);

  // Whether it has another value for this time, or none, and the time is not before all it keeps.
  bool IsNews(const History::Entry& entry) const;

  // A monitor that cannot take the settings in its stride is replaced before its next use. Returns,
  // for the log, what they have cost one that can.
  std::optional<std::string> Rewire(const Wiring& wiring);

  // See Announcer::Amend.
  void Amend(std::uint64_t ordinal, std::vector<Announcement> said,
             const std::vector<Announcement>& unsaid);
  void Amend(const v1::Event& said, Context& context) { announcer_.Amend(said, Latest(), context); }

  // Whether no new value has come since the call `stale_after` ago, and it has not been said.
  bool FellSilent(double now);
  // The same for `forget_after`. Call FellSilent first.
  bool Expired(double now) const;
  // The same for `reorder`, if it holds values.
  bool HeldTooLong(double now) const;

  // All but the id and the name. Reading throws ArchiveError.
  void Persist(ArchiveWriter& archive) const;
  void Persist(ArchiveReader& archive);

  // See Monitor.
  void Prefetch() const {
    __builtin_prefetch(this, 1);
    monitor_.Prefetch();
  }
  void PrefetchDeep() const { monitor_.PrefetchDeep(); }

  const SeriesSettings& settings() const { return *label().settings; }
  bool holds() const { return !held_.empty(); }
  v1::SeriesStatus Status() const;
  void AddPresentTo(v1::SeriesStatus& status) const { AddPresent(label(), monitor_, status); }
  v1::SeriesView View() const;
  SeriesId id() const { return announcer_.id(); }
  const std::string& name() const { return label().name; }
  const Monitor& monitor() const { return monitor_; }
  std::vector<const v1::Event*> OpenIncidents() const { return announcer_.incidents().Open(); }
  std::uint64_t last_ordinal() const { return announcer_.last_ordinal(); }
  bool learning() const { return learning_; }
  bool forgotten() const { return forgotten_; }
  bool ended() const { return ended_; }
  bool unsettled() const { return outdated_ || !vintage_.empty(); }
  bool has_verdict() const { return announcer_.has_verdict(); }
  void DateVerdict(v1::SeriesStatus& status) const {
    if (const auto stamp = announcer_.verdict_stamp())
      status.set_verdict_time(label().Time(*stamp));
  }
  bool has_broken() const { return monitor_.Status().breaks > 0; }
  // Whether it reads or is read by other series, and so must share a thread with them.
  bool coupled() const { return join_ || source_ != nullptr; }

  // Whether it has changed since it was last saved.
  bool dirty() const { return dirty_; }
  void set_dirty(bool dirty) { dirty_ = dirty; }

 private:
  const SeriesLabel& label() const { return announcer_.label(); }
  Stamp StampOf(std::int64_t ticks) const { return {arrivals_.calendar(), ticks}; }
  Monitor NewMonitor(TimeUnit unit, std::int64_t first) const;
  Moment Latest() const;

  bool Hold(const Observation& observation, Context& context);
  void Release(double until, Context& context);
  Fate TakeInTurn(const Observation& observation, Context& context);
  void End(const Observation& marker, Context& context);
  void ChooseSettings();
  Fate Admit(const Observation& observation, Context& context);
  void Resume(Context& context);
  void Observe(const History::Entry& entry, Values regressors, Context& context);
  void Recover(const std::exception& error, Context& context);

  Fate TakeOld(const History::Entry& entry, bool may_revise, Context& context);
  std::optional<Values> RowForHole(std::int64_t stamp);
  Fate TakeLate(const History::Entry& entry, Context& context);
  bool RetractMistyped(const History::Entry& late, Context& context);
  void Pass(const History::Entry& entry, Context& context);
  void ApplyVintage(Context& context);
  void FollowRegressor(std::string_view regressor, Context& context);
  void Revise(const std::vector<Revision>& revisions, const std::vector<LateValue>& late,
              const Moment& at, const std::vector<RevisedValue>& values, std::string_view regressor,
              Context& context);

  void Settle(Context& context);
  std::optional<std::string> Retune();
  void ReplaceMonitor(Context& context);
  void Accept(Context& context);
  void Clear(Context& context);

  // What every observation reads comes first, within one cache line.
  bool logged_ = false;
  bool learning_ = false;  // As in the announcer.
  bool heard_ = true;
  bool stale_ = false;
  bool dirty_ = true;
  bool outdated_ = false;
  bool forgotten_ = false;
  bool ended_ = false;  // By a stale marker.
  bool reorders_ = false;
  bool grouped_ = false;
  Arrivals arrivals_;
  Vintage vintage_;
  std::unique_ptr<RegressorJoin> join_;  // Null without regressors.
  Source* source_ = nullptr;
  Monitor monitor_;

  Announcer announcer_;
  std::shared_ptr<const SeriesSettings> configured_;
  std::shared_ptr<const SeriesSettings> retyped_;
  ReorderBuffer held_;
  Mark type_ = Mark::kNone;
  Scrapers scrapers_;
  std::optional<History::Entry> last_late_;
  double last_heard_ = 0;
};

}  // namespace breakwatch
