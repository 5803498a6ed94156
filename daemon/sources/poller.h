#pragma once

#include <chrono>
#include <deque>
#include <memory>

#include "daemon/backend/service.h"
#include "daemon/runtime/task_pool.h"
#include "daemon/sources/fetcher.h"

namespace breakwatch {

// Runs one source. It fetches on a thread of its own, sends the rows in as any producer does, and
// moves the bookmark once they are stored. All methods are for the server's thread.
class Poller : public std::enable_shared_from_this<Poller> {
 public:
  Poller(const SourceSettings& source, std::unique_ptr<Fetcher> fetcher, Service& service,
         Post post);
  ~Poller() { fetcher_->Cancel(); }

  void Advance();
  // It begins nothing more.
  void Stop();
  v1::SourceStatus Status() const;

 private:
  using Clock = std::chrono::steady_clock;

  void Start();
  void Fetch(std::int64_t now);
  void Store();
  void Stored(const v1::Reply& reply, std::size_t end);
  void Finish(const Harvest& harvest);
  void Fail(const std::string& reason, std::int64_t least_seconds);

  std::unique_ptr<Fetcher> fetcher_;
  Service& service_;
  Post post_;
  double every_;
  Sender sender_;
  v1::SourceStatus status_;
  std::deque<std::shared_ptr<const Harvest>> harvests_;  // That are not stored yet.
  std::size_t stored_ = 0;                               // Of the first one's rows.
  std::vector<std::string> notes_;                       // The last that were logged.
  bool started_ = false;
  bool stopped_ = false;
  bool fetching_ = false;
  bool storing_ = false;
  int failures_in_a_row_ = 0;
  Clock::time_point not_before_;
  TaskPool thread_{1, TaskPool::Priority::kNormal};
};

}  // namespace breakwatch
