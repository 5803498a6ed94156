#pragma once

#include <chrono>
#include <future>

#include "daemon/runtime/task_pool.h"
#include "daemon/store/checkpoint.h"
#include "daemon/store/event_log.h"

namespace breakwatch {

// Keeps an engine's state on disk. It gathers what has happened into one commit while another is
// being written, and takes checkpoints so that the journal stays short.
//
// If a write fails, nothing is dropped: the same commit is tried again every second. All methods
// are for the engine's thread.
class CommitWriter {
 public:
  // Gets nothing once the changes are on disk, or else why they are not.
  using Done = std::function<void(const std::optional<std::string>& error)>;

  struct Hooks {
    std::function<void(StoredEvent)> publish;  // Gets each event once it is on disk.
    std::function<void()> wake;                // From any thread: Advance has work to do.
  };

  // The arguments must outlive this. Call Recover before anything else.
  CommitWriter(Store& store, Engine& engine, Sequencer& sequencer, const EventLog& log,
               Hooks hooks);

  // `engine` must have the settings that StoredSettings gave; it ends with `settings`.
  void Recover(const Settings& settings);

  void Add(StoredEvent event);
  void Put(const std::string& key, std::optional<std::string> value);

  // Calls `done` when all that has happened so far is on disk, which may be at once.
  void WhenStored(Done done);

  // Notes time spent in the engine, which a restart would have to spend again.
  void AddWork(std::chrono::nanoseconds work) { work_ += work; }

  // Advance starts a commit if something waits for it; call it after each change. Tick also starts
  // one that nothing waits for; call it many times a second.
  void Advance();
  void Tick();

  // These wait for the disk, and throw StoreError.
  void Reconfigure(const Settings& settings);
  void CheckpointAll();

  // So much waits for the disk that no more observations should be read for now.
  bool Congested() const;
  const std::optional<std::string>& error() const { return error_; }

 private:
  using Clock = std::chrono::steady_clock;

  void Migrate();
  bool Changed() const;
  bool CheckpointDue() const;
  void BeginCheckpoint();
  void AdvanceCheckpoint(bool hurry);
  void Seal();
  void Write();
  void Complete();
  void Flush();

  Store& store_;
  Engine& engine_;
  Sequencer& sequencer_;
  const EventLog& log_;
  Hooks hooks_;
  JournalWriter journal_;
  std::string settings_;  // As stored.
  std::string totals_;

  Commit open_;
  std::size_t event_bytes_ = 0;
  std::vector<Done> waiting_;
  std::optional<Commit> sealed_;  // Being written, or to be tried again.
  std::vector<Done> sealed_waiting_;
  std::future<std::optional<std::string>> writing_;  // Why it failed, if it did.
  std::atomic<bool> written_ = false;
  std::optional<std::string> error_;
  Clock::time_point failed_at_;

  std::optional<Checkpoint> checkpoint_;
  // Since the last one began.
  Clock::time_point checkpoint_began_ = Clock::now();
  std::chrono::nanoseconds work_{};
  std::size_t journal_bytes_ = 0;

  TaskPool writer_{1, TaskPool::Priority::kNormal};
};

// The settings under which the store's journal was written, or `settings` for a new store.
Settings StoredSettings(const Store& store, const Settings& settings);

}  // namespace breakwatch
