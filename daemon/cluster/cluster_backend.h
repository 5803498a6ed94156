#pragma once

#include <list>

#include "daemon/cluster/cluster_query.h"
#include "daemon/cluster/forwarder.h"
#include "daemon/engine/queries.h"
#include "daemon/runtime/task_pool.h"
#include "daemon/store/event_log.h"

namespace breakwatch {

// One node of a cluster. It forwards observations to JetStream, works on its share of the
// partitions, and serves the events and series of all. It starts even if NATS is not there.
class ClusterBackend : public Backend {
 public:
  ClusterBackend(const Settings& settings, ServerHooks server);

  void Ingest(const Rows& rows, const Sender& sender, Answer answer) override;
  void Handle(const v1::Request& request, Answer answer) override;
  void CountRejected() override { ++rejected_; }
  bool Congested() const override;
  std::optional<std::string> Fault() const override { return fault_; }
  void Tick() override;
  void Reconfigure(const Settings& settings) override;
  std::optional<std::uint64_t> SinkTerm() const override;
  std::uint64_t seq_when_configured() const override { return seq_when_configured_; }
  std::optional<std::string> Bookmark(const std::string& name) override;
  void SetBookmark(const std::string& name, const std::string& bookmark) override;
  std::uint64_t last_seq() const override { return last_seq_; }
  std::string log_id() const override { return log_id_; }
  bool Finish() override { return !forwarder_ || fault_ || forwarder_->Idle(); }
  void Close() override;

 private:
  using Clock = std::chrono::steady_clock;
  class Joining;

  // A request that is answered once workers have come to these positions, and this node has
  // published their events.
  struct Waiter {
    Forwarder::Stored positions;
    std::function<void(const v1::Status&)> finish;
    Answer answer;
    std::optional<v1::Status> status;  // From when the workers had come so far.
  };

  void Begin(const std::string& log_id, std::uint64_t last_seq);
  void Take(const v1::Event& event);
  void UpdateFault();
  v1::Reply Unavailable() const;
  void Inquire(std::function<v1::Reply(ClusterQuery&)> ask, Answer answer);
  void AnswerStatus(Answer answer);
  void AddOwn(v1::Status& status) const;
  void Settle(Answer answer);
  void Execute(const Order& order, const Sender& sender, Answer answer);
  v1::Piece OwnPiece();
  void SendAndWait(PartitionBatch batch, Waiter waiter);
  void CheckWaiters();

  ServerHooks server_;
  Node node_;
  std::string log_id_;
  std::uint64_t last_seq_ = 0;
  std::uint64_t seq_when_configured_ = 0;
  EventLog recent_;  // For the page, by the checksum of each series' name.
  std::uint64_t rejected_ = 0;
  std::uint64_t own_batches_ = 0;
  std::optional<Bookmarks> bookmarks_;  // While this node has the sinks.
  std::uint64_t sink_term_ = 0;
  std::optional<std::string> fault_;
  std::string join_error_ = "NATS: not connected yet";
  Clock::time_point last_sound_ = Clock::now();
  std::list<Waiter> waiters_;
  bool surveying_ = false;
  int inquiries_ = 0;

  std::optional<BackgroundThread> joining_;
  std::optional<Forwarder> forwarder_;  // These three once the streams are there.
  std::optional<BackgroundThread> follower_;
  std::optional<BackgroundThread> membership_;
  TaskPool inquirers_{4, TaskPool::Priority::kNormal};
};

}  // namespace breakwatch
