#include "daemon/cluster/membership.h"

#include <fmt/format.h>

#include <algorithm>

#include "daemon/runtime/checksum.h"
#include "detectors/core/archive.h"

namespace breakwatch {
namespace {

using Clock = std::chrono::steady_clock;
using namespace std::chrono_literals;

constexpr auto kRenewEvery = 700ms;

}  // namespace

NatsMessage BookmarkMessage(const Layout& layout, const std::string& name,
                            const std::string& bookmark) {
  return {fmt::format("{}.{:016x}", layout.bookmarks().subject, Checksum(name)),
          Archived(name, bookmark)};
}

Membership::Membership(Node& node, OnSinks on_sinks)
    : node_(node),
      on_sinks_(std::move(on_sinks)),
      jetstream_(node.nats, 1s),
      key_(node.layout.workers().subject + '.' + node.id) {}

void Membership::Step() {
  leaving_.remove_if([](const auto& task) { return task.mapped().done(); });
  if (Clock::now() < next_renewal_) {
    std::this_thread::sleep_for(50ms);
    return;
  }
  next_renewal_ = Clock::now() + kRenewEvery;
  const std::vector<std::string> before = std::exchange(seen_, {});
  const Stream stream = node_.layout.workers();
  jetstream_.Store({{key_}});
  seen_ = jetstream_.State(stream, stream.subject + ".*").subjects;
  std::ranges::sort(seen_);
  // After an election all keys have run out, and whoever renews first sees only itself.
  if (seen_ == before && std::ranges::count(seen_, key_) > 0) Reassign(seen_);
}

// The task after the last partition is the ingest stream and the sinks.
void Membership::Reassign(const std::vector<std::string>& workers) {
  const int partitions = node_.layout.partitions();
  const std::vector<std::string> owners = ShareTasks(partitions + 1, workers);
  for (int task = 0; task <= partitions; ++task) {
    const bool own = owners[task] == key_;
    if (own == tasks_.contains(task)) continue;
    if (task == partitions) on_sinks_(own ? std::optional(ReadBookmarks()) : std::nullopt);
    if (!own) {
      leaving_.emplace_back(tasks_.extract(task)).mapped().Stop();
    } else if (task == partitions) {
      tasks_.try_emplace(task, "the ingest stream", [this] { return RouteIngest(node_); });
    } else {
      tasks_.try_emplace(task, fmt::format("partition {}", task),
                         [=, this] { return WorkOnPartition(node_, task); });
    }
  }
}

Bookmarks Membership::ReadBookmarks() {
  const Stream stream = node_.layout.bookmarks();
  Bookmarks bookmarks;
  for (const std::string& subject : jetstream_.State(stream, stream.subject + ".*").subjects) {
    const std::optional<NatsMessage> message = jetstream_.Last(stream, subject);
    if (!message) throw NatsError("a sink's bookmark has yet to reach every replica");
    ArchiveReader archive(message->data);
    const auto name = archive.Read<std::string>();
    archive(bookmarks[name]);
  }
  return bookmarks;
}

// With the checkpoints made and the key gone, the others take over at once and repeat nothing.
void Membership::Finish() {
  for (auto& [task, thread] : tasks_) thread.Stop();
  tasks_.clear();
  leaving_.clear();
  jetstream_.PurgeSubject(node_.layout.workers(), key_);
}

}  // namespace breakwatch
