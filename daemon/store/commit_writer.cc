#include "daemon/store/commit_writer.h"

#include <fmt/format.h>

#include "config/loader.h"
#include "daemon/runtime/heap.h"
#include "daemon/runtime/log.h"

namespace breakwatch {
namespace {

using namespace std::chrono_literals;

const std::string kSettingsKey = "settings";

constexpr std::size_t kMiB = 1 << 20;
constexpr std::size_t kBytesWorthACommit = kMiB;
constexpr std::size_t kMostBytesWaiting = 16 * kMiB;
// An alert waits for the commit under way, so a checkpoint goes in small parts, unless the journal
// grows so fast that it must hurry.
constexpr std::size_t kFewestCheckpointBytes = kMiB / 4;
constexpr std::size_t kMostCheckpointBytes = 4 * kMiB;
constexpr std::size_t kCheckpointPerJournalByte = 8;

// A checkpoint is due when the journal would take this long to replay, or is this large. Both grow
// with the number of series, so that saving them stays a small share of the work.
constexpr auto kLongestReplay = 2s;
constexpr auto kReplayPerSeries = 20us;
constexpr std::size_t kLargestJournal = 32 * kMiB;
constexpr std::size_t kJournalPerSeries = 16 << 10;
constexpr std::uint64_t kMostEventsUncovered = 100000;

constexpr std::size_t kFewForgotten = 1000;

constexpr auto kRetryAfter = 1s;

}  // namespace

Settings StoredSettings(const Store& store, const Settings& settings) {
  const auto found = store.values().find(kSettingsKey);
  if (found == store.values().end()) return settings;
  return ParseStoredSettings(found->second, "the settings stored in " + store.path());
}

CommitWriter::CommitWriter(Store& store, Engine& engine, Sequencer& sequencer, const EventLog& log,
                           Hooks hooks)
    : store_(store),
      engine_(engine),
      sequencer_(sequencer),
      log_(log),
      hooks_(std::move(hooks)),
      journal_(store.progress().position),
      open_{.progress = store.progress()} {}

void CommitWriter::Recover(const Settings& settings) {
  const Clock::time_point start = Clock::now();
  const bool differed = breakwatch::Recover(store_, engine_, sequencer_);
  if (open_.progress.position > open_.progress.checkpoint_position) AddWork(Clock::now() - start);
  engine_.Record(&journal_);
  if (differed || store_.format() < kStateFormat) Migrate();
  const bool fresh = !store_.values().contains(kSettingsKey);
  settings_ = fresh ? PrintEngineSettings(settings) : store_.values().at(kSettingsKey);
  if (fresh || store_.restored()) {
    Put(kLogIdKey, log_.id());
    Put(kSettingsKey, settings_);
    Flush();
  }
  Reconfigure(settings);
}

// Saves every series and empties the journal, whole or not at all.
void CommitWriter::Migrate() {
  LogInfo(fmt::format("migrating {}, which another release wrote in format {}", store_.path(),
                      store_.format()));
  engine_.ForEach([](Series& series) { series.set_dirty(true); });
  BeginCheckpoint();
  ++open_.progress.commit;
  // Any events stay in `open_`, so that the next commit publishes them.
  store_.Migrate(open_, [&] {
    open_.series.clear();
    if (!checkpoint_) return false;
    AdvanceCheckpoint(true);
    return true;
  });
}

// A journal is replayed under one set of settings, so they change only when it is empty.
void CommitWriter::Reconfigure(const Settings& settings) {
  const std::string wanted = PrintEngineSettings(settings);
  if (wanted != settings_) {
    Engine::Outputs outputs;
    engine_.SettleAll(outputs);
    sequencer_.Submit(outputs);
    CheckpointAll();
  }
  Engine::Outputs closes = engine_.Reconfigure(settings);
  sequencer_.Submit(closes);
  if (wanted == settings_) return;
  Put(kSettingsKey, settings_ = wanted);
  BeginCheckpoint();  // Puts the series that were wired anew into the same commit.
}

void CommitWriter::Add(StoredEvent event) {
  open_.progress.seq = event.seq;
  event_bytes_ += event.bytes.size();
  if (Series* series = engine_.Find(event.origin.series)) series->set_dirty(true);
  open_.events.push_back(std::move(event));
}

void CommitWriter::Put(const std::string& key, std::optional<std::string> value) {
  open_.values[key] = std::move(value);
}

bool CommitWriter::Changed() const {
  return journal_.bytes() > 0 || !open_.events.empty() || !open_.values.empty() ||
         !open_.series.empty() || open_.first_seq || engine_.Totals() != totals_;
}

void CommitWriter::WhenStored(Done done) {
  if (error_ || !(sealed_ || Changed())) {
    done(error_);
    return;
  }
  (Changed() ? waiting_ : sealed_waiting_).push_back(std::move(done));
}

bool CommitWriter::Congested() const {
  return error_ || journal_.bytes() + event_bytes_ > kMostBytesWaiting;
}

void CommitWriter::Advance() {
  if (written_) Complete();
  if (sealed_) return;
  const bool wanted = checkpoint_ || !waiting_.empty() || !open_.events.empty();
  if (!wanted && journal_.bytes() < kBytesWorthACommit) return;
  if (checkpoint_) AdvanceCheckpoint(!engine_.groups().empty());  // Each part saves them whole.
  Seal();
}

void CommitWriter::Tick() {
  if (!checkpoint_ && !error_ && CheckpointDue()) BeginCheckpoint();
  Advance();
  if (!sealed_ && Changed()) Seal();
  if (error_ && !writing_.valid() && Clock::now() > failed_at_ + kRetryAfter) Write();
}

bool CommitWriter::CheckpointDue() const {
  const Progress& progress = open_.progress;
  const std::uint64_t events = progress.seq - progress.checkpoint_seq;
  if (journal_.position() == progress.checkpoint_position && events == 0) return false;
  // Series that have been forgotten are erased by a checkpoint.
  if (engine_.forgotten().size() > std::max(kFewForgotten, engine_.series_count()) &&
      Clock::now() - checkpoint_began_ > 1s)
    return true;
  const auto series = static_cast<std::int64_t>(engine_.series_count());
  const std::chrono::duration<double> interval(engine_.settings().checkpoint_every);
  return Clock::now() - checkpoint_began_ > interval ||
         events > kMostEventsUncovered + 4 * series ||
         work_ > std::max<std::chrono::nanoseconds>(kLongestReplay, kReplayPerSeries * series) ||
         journal_bytes_ > std::max(kLargestJournal, kJournalPerSeries * series);
}

void CommitWriter::BeginCheckpoint() {
  checkpoint_.emplace(engine_, sequencer_, journal_.position(), open_.progress.seq, open_);
  checkpoint_began_ = Clock::now();
  work_ = {};
  journal_bytes_ = 0;
}

void CommitWriter::AdvanceCheckpoint(bool hurry) {
  const std::size_t bytes = hurry ? kMostCheckpointBytes
                                  : std::clamp(kCheckpointPerJournalByte * journal_.bytes(),
                                               kFewestCheckpointBytes, kMostCheckpointBytes);
  if (checkpoint_->Advance(bytes, journal_.position(), log_.first_seq(), open_)) {
    checkpoint_.reset();
  }
}

void CommitWriter::CheckpointAll() {
  Flush();
  BeginCheckpoint();
  while (checkpoint_) {
    AdvanceCheckpoint(true);
    Flush();
  }
}

void CommitWriter::Seal() {
  open_.journal = journal_.TakePage();
  journal_bytes_ += open_.journal.bytes.size();
  open_.progress.position = open_.journal.end;
  ++open_.progress.commit;
  Put(kTotalsKey, totals_ = engine_.Totals());
  sealed_ = std::exchange(open_, {.progress = open_.progress});
  sealed_waiting_ = std::exchange(waiting_, {});
  event_bytes_ = 0;
  Write();
}

void CommitWriter::Write() {
  using Failure = std::optional<std::string>;
  // As text: an exception's count of owners is kept where ThreadSanitizer cannot follow it.
  auto task = std::make_shared<std::packaged_task<Failure()>>([this]() -> Failure {
    try {
      store_.Write(*sealed_);
      return std::nullopt;
    } catch (const StoreError& error) {
      return error.what();
    }
  });
  writing_ = task->get_future();
  writer_.Post([this, task] {
    (*task)();
    written_ = true;
    written_.notify_one();
    hooks_.wake();
  });
}

// Waits for the write under way, and acts on its result.
void CommitWriter::Complete() {
  written_.wait(false);
  written_ = false;
  std::vector<Done> waiting = std::exchange(sealed_waiting_, {});
  std::vector<StoredEvent> events;
  if (const std::optional<std::string> failure = writing_.get(); !failure) {
    if (error_) LogInfo("the store can be written again");
    error_.reset();
    events = std::move(sealed_->events);
    const bool many_erased = sealed_->erased_series.size() > kFewForgotten;
    sealed_.reset();
    if (many_erased) ReleaseFreePages();
  } else {
    if (!error_) LogError(fmt::format("{}; taking no observations until it mends", *failure));
    error_ = failure;
    failed_at_ = Clock::now();
    std::ranges::move(std::exchange(waiting_, {}), std::back_inserter(waiting));
  }
  for (StoredEvent& event : events) hooks_.publish(std::move(event));
  for (const Done& done : waiting) done(error_);
}

void CommitWriter::Flush() {
  while (sealed_ || Changed()) {
    if (!sealed_) Seal();
    if (!writing_.valid()) Write();
    Complete();
    if (error_) throw StoreError(*error_);
  }
}

}  // namespace breakwatch
