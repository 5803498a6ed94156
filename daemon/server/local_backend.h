#pragma once

#include <deque>
#include <memory>

#include "daemon/backend/backend.h"
#include "daemon/backend/intake.h"
#include "daemon/backend/producers.h"
#include "daemon/backend/timers.h"
#include "daemon/engine/queries.h"
#include "daemon/store/commit_writer.h"

namespace breakwatch {

// The single daemon: one engine, its classifications on other threads, and its state on disk if
// there is a state folder.
class LocalBackend : public Backend {
 public:
  // Recovers the stored state. Throws StoreError.
  LocalBackend(const Settings& settings, ServerHooks server);

  void Ingest(const Rows& rows, const Sender& sender, Answer answer) override;
  void Handle(const v1::Request& request, Answer answer) override;
  void CountRejected() override { engine_.CountRejected(); }
  bool Congested() const override;
  std::optional<std::string> Fault() const override;
  void Tick() override;
  void Reconfigure(const Settings& settings) override;
  std::optional<std::uint64_t> SinkTerm() const override { return 0; }
  std::uint64_t seq_when_configured() const override { return seq_when_configured_; }
  std::optional<std::string> Bookmark(const std::string& name) override;
  void SetBookmark(const std::string& name, const std::string& bookmark) override;
  std::uint64_t last_seq() const override { return log_.last_seq(); }
  std::string log_id() const override { return log_.id(); }
  bool Finish() override;
  void Close() override;

 private:
  using Clock = std::chrono::steady_clock;

  // A settle request: it waits for series to settle, and then for their classifications.
  struct Settling {
    std::uint64_t series = 0;
    std::optional<std::uint64_t> classifications;
    Answer answer;
  };

  Account Run(std::span<const Observation> rows);
  void Number(const Origin& origin, v1::Event event);
  void Advance();
  void StartClassifications();
  void SettleUnsettled();
  void SettleSome();
  void AnswerSettled();
  v1::Reply Query(const v1::Request& request) const;
  void Execute(const Order& order, const Sender& sender, Answer answer);
  void AnswerStatus(Answer answer);
  void AnswerWhenStored(v1::Reply reply, Answer answer);
  void Keep(const std::string& key, std::optional<std::string> value);

  ServerHooks server_;
  std::unique_ptr<Store> store_;  // Null without a state folder, as is the commit writer.
  Engine engine_;
  EventLog log_;
  Sequencer sequencer_;
  std::unique_ptr<CommitWriter> commits_;
  Producers producers_;
  Intake::Run run_;
  Engine::Outputs outputs_;
  std::uint64_t numbered_;
  std::uint64_t seq_when_configured_ = numbered_;
  std::map<std::string, std::string> bookmarks_;

  RevisionTimer revision_timer_;
  OpenVintages vintages_;
  std::vector<SeriesId> revised_;  // By the batch under way.
  std::deque<SeriesId> to_settle_;
  std::uint64_t settled_ = 0;  // Taken from that queue so far.
  std::deque<Settling> settling_;
  SilenceTimer silence_timer_;
  bool finishing_ = false;

  int most_classifying_;
  int classifying_ = 0;
  TaskPool classifiers_;
};

}  // namespace breakwatch
