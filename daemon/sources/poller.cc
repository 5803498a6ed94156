#include "daemon/sources/poller.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/text.h"
#include "daemon/runtime/random_id.h"
#include "detectors/core/archive.h"

namespace breakwatch {
namespace {

// The next page is fetched while this one is stored.
constexpr std::size_t kMostHarvests = 2;

// Other producers have their turn between two batches.
constexpr std::size_t kLargestBatch = 50000;

constexpr double kLongestPause = 900;  // Seconds.
constexpr std::int64_t kLongestRetryAfter = 3600;

std::string BookmarkOf(const std::string& source) { return "source/" + source; }

}  // namespace

Poller::Poller(const SourceSettings& source, std::unique_ptr<Fetcher> fetcher, Service& service,
               Post post)
    : fetcher_(std::move(fetcher)),
      service_(service),
      post_(std::move(post)),
      every_(source.Every()),
      sender_{"source-" + RandomId(), 1} {
  status_.set_name(source.name);
  status_.set_state("starting");
}

void Poller::Start() try {
  if (const auto bookmark = service_.backend().Bookmark(BookmarkOf(status_.name()))) {
    fetcher_->Resume(*bookmark);
    if (!fetcher_->Due(UnixMilliseconds())) status_.set_state("live");
  }
} catch (const ArchiveError& error) {
  LogWarning(fmt::format("source {} starts afresh: {}", Quoted(status_.name()), error.what()));
}

void Poller::Stop() {
  stopped_ = true;
  fetcher_->Cancel();
}

void Poller::Advance() {
  if (stopped_ || Clock::now() < not_before_) return;
  if (!std::exchange(started_, true)) Start();
  const std::int64_t now = UnixMilliseconds();
  if (!fetching_ && harvests_.size() < kMostHarvests && fetcher_->Due(now)) Fetch(now);
  if (!storing_ && !harvests_.empty()) Store();
}

void Poller::Fetch(std::int64_t now) {
  fetching_ = true;
  thread_.Post([this, now, weak = weak_from_this()] {
    std::shared_ptr<const Harvest> harvest;
    FetchError failure("");
    try {
      harvest = std::make_shared<Harvest>(fetcher_->Fetch(now));
    } catch (const FetchError& error) {
      failure = error;
    } catch (const std::exception& error) {
      failure = FetchError(error.what());
    }
    post_([this, weak, harvest, why = std::string(failure.what()), pause = failure.retry_after] {
      if (weak.expired() || stopped_) return;
      fetching_ = false;
      if (!harvest) return Fail(why, pause);
      harvests_.push_back(harvest);
      Advance();
    });
  });
}

// A batch that is tried again keeps its number, and so counts once.
void Poller::Store() {
  const std::shared_ptr<const Harvest> harvest = harvests_.front();
  const std::size_t all = harvest->table.rows.size();
  if (stored_ == all) return Finish(*harvest);
  sender_.learn = stored_ < harvest->history;
  const std::size_t end = std::min(stored_ + kLargestBatch, sender_.learn ? harvest->history : all);
  sender_.more = end < all;
  const auto rows = [harvest, first = stored_, end](RowSink& sink) {
    std::vector<Observation> buffer;
    RowWriter writer(sink, buffer);
    for (std::size_t row = first; row < end; ++row)
      writer.Add() = harvest->table[harvest->table.rows[row]];
    writer.Finish();
  };
  storing_ = true;
  service_.Ingest(rows, 0, sender_,
                  [this, weak = weak_from_this(), post = post_, end](v1::Reply reply) {
                    post([this, weak, end, reply = std::move(reply)] {
                      if (!weak.expired()) Stored(reply, end);
                    });
                  });
}

void Poller::Stored(const v1::Reply& reply, std::size_t end) {
  storing_ = false;
  if (reply.has_error()) return Fail(reply.error(), 0);
  ++sender_.batch;
  status_.set_observations(status_.observations() + end - stored_);
  stored_ = end;
  const std::shared_ptr<const Harvest> harvest = harvests_.front();
  end == harvest->table.rows.size() ? Finish(*harvest) : Advance();
}

void Poller::Finish(const Harvest& harvest) {
  service_.backend().SetBookmark(BookmarkOf(status_.name()), harvest.bookmark);
  const std::string name = "source " + Quoted(status_.name());
  if (harvest.table.notes != notes_) {
    notes_ = harvest.table.notes;
    for (const std::string& note : notes_) LogWarning(fmt::format("{}: {}", name, note));
  }
  if (status_.has_error()) LogInfo(name + " is working again");
  status_.clear_error();
  failures_in_a_row_ = 0;
  if (harvest.series) status_.set_series(*harvest.series);
  if (harvest.state == "live" && status_.state() != "live" && harvest.series == 0U)
    LogWarning(name + ": the query finds no series at present");
  status_.set_state(harvest.state);
  status_.set_last_time(FormatStamp({Calendar::kInstant, 1000 * harvest.through}));
  stored_ = 0;
  harvests_.pop_front();
  Advance();
}

void Poller::Fail(const std::string& reason, std::int64_t least_seconds) {
  if (status_.error() != reason)
    LogWarning(
        fmt::format("source {} fails, and is tried again: {}", Quoted(status_.name()), reason));
  status_.set_error(reason);
  status_.set_failures(status_.failures() + 1);
  const double pause = std::min({std::exp2(failures_in_a_row_++), every_, kLongestPause});
  not_before_ =
      Clock::now() + std::chrono::milliseconds(std::max(
                         Milliseconds(pause), 1000 * std::min(least_seconds, kLongestRetryAfter)));
}

v1::SourceStatus Poller::Status() const {
  v1::SourceStatus status = status_;
  if (status.has_error()) status.set_state("failing");
  return status;
}

}  // namespace breakwatch
