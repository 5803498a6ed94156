#pragma once

#include <chrono>

#include "daemon/backend/backend.h"
#include "daemon/runtime/task_pool.h"
#include "daemon/sinks/group_gate.h"
#include "daemon/sinks/outbox.h"

namespace breakwatch {

// Delivers from the event log to one receiver, at least once, trying until it succeeds. Its place
// in the log is kept across restarts; a new one starts at the end. It posts on a thread of its own.
class Delivery : public std::enable_shared_from_this<Delivery> {
 public:
  // `backend` must outlive this. `gate` may be null.
  Delivery(std::string name, std::unique_ptr<Outbox> outbox, std::unique_ptr<HttpClient> client,
           Backend& backend, Post post, std::unique_ptr<GroupGate> gate = nullptr);
  ~Delivery() { client_->Cancel(); }

  // Takes the next step, if one is due. Call it after events are published, and now and then.
  void Advance();

  v1::SinkStatus Status() const;
  // Whether it has nothing to do, or can do nothing for now.
  bool Idle() const { return status_.has_error() || (!busy_ && Status().lag() == 0); }

 private:
  using Clock = std::chrono::steady_clock;

  void Start();
  void Ask(const v1::Request& request, void (Delivery::*take)(const v1::Reply&));
  void Hear(const v1::Reply& reply);
  void HearGroups(const v1::Reply& reply);
  void Pass(const v1::Event* event);
  void Read();
  void Take(const v1::Reply& reply);
  void Send(Outbox::Parcel parcel, std::int64_t now);
  void Finish(const std::optional<HttpClient::Failure>& failure, const Outbox::Parcel& parcel,
              std::int64_t now);
  void Fail(const std::string& reason, std::chrono::seconds least_pause = {});
  void KeepPlace(std::int64_t now);

  std::unique_ptr<Outbox> outbox_;
  std::unique_ptr<GroupGate> gate_;
  std::unique_ptr<HttpClient> client_;
  Backend& backend_;
  Post post_;
  v1::SinkStatus status_;
  std::optional<std::uint64_t> read_;  // Nothing until the bookmark has been found.
  std::string bookmark_;
  bool busy_ = false;
  int failures_in_a_row_ = 0;
  bool has_read_ = false;  // Since the last post.
  Triage triage_;
  Clock::time_point not_before_;
  Clock::time_point next_survey_;  // Of the groups.
  TaskPool thread_{1, TaskPool::Priority::kNormal};
};

}  // namespace breakwatch
