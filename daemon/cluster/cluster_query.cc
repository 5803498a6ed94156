#include "daemon/cluster/cluster_query.h"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <thread>

#include "daemon/engine/incident_pages.h"
#include "daemon/engine/queries.h"

namespace breakwatch {
namespace {

using namespace std::chrono_literals;

NatsError NoWorker(int partition) {
  return NatsError{fmt::format("no worker answers for partition {} just now", partition)};
}

void AddGauges(const v1::Status& part, v1::Status& sum) {
  sum.set_waiting(sum.waiting() + part.waiting());
  sum.set_series_count(sum.series_count() + part.series_count());
  sum.set_open_incidents(sum.open_incidents() + part.open_incidents());
}

}  // namespace

v1::Event EventIn(const NatsMessage& message, std::uint64_t seq) {
  v1::Event event;
  if (!event.ParseFromString(message.data) || !v1::Kind_IsValid(event.kind())) event.Clear();
  event.set_seq(seq);
  return event;
}

std::vector<int> ClusterQuery::AllPartitions() const {
  std::vector<int> all(node_.layout.partitions());
  std::iota(all.begin(), all.end(), 0);
  return all;
}

std::vector<std::optional<v1::PartitionReply>> ClusterQuery::Ask(const std::vector<int>& partitions,
                                                                 const v1::Request& request) {
  std::vector<NatsMessage> questions;
  questions.reserve(partitions.size());
  for (const int partition : partitions) {
    questions.push_back({node_.layout.NotifySubjectOf(node_.layout.observations(partition)),
                         request.SerializeAsString()});
  }
  std::vector<std::optional<v1::PartitionReply>> replies;
  for (const std::optional<NatsMessage>& answer : jetstream_.requester().Ask(questions, 2s)) {
    auto& reply = replies.emplace_back();
    if (answer && !reply.emplace().ParseFromString(answer->data)) reply.reset();
  }
  return replies;
}

ClusterQuery::Survey ClusterQuery::TakeSurvey() {
  v1::Request request;
  request.mutable_status();
  const auto replies = Ask(AllPartitions(), request);
  std::vector<Stream> streams;
  for (const int partition : AllPartitions())
    streams.push_back(node_.layout.observations(partition));
  streams.push_back(node_.layout.events());
  const auto states = jetstream_.States(streams);

  Survey survey{.knows_last_seq = states.back().has_value()};
  v1::Status& status = survey.status;
  status.set_last_seq(states.back().value_or(StreamState()).last);
  for (const int partition : AllPartitions()) {
    const StreamState state = states[partition].value_or(StreamState());
    v1::PartitionStatus& own = *status.add_partitions();
    own.set_number(partition);
    // Without a worker, all that the stream holds may have to be gone through.
    std::uint64_t position = std::max<std::uint64_t>(state.first, 1) - 1;
    if (const std::optional<v1::PartitionReply>& reply = replies[partition]) {
      const v1::Status& part = reply->reply().status();
      node_.tally.See(partition, CountersOf(part));
      AddGauges(part, status);
      for (const v1::GroupStatus& group : part.groups()) {
        // Every partition knows of a group without `by`, but only one has its members.
        if (node_.rules()->partition_of(group.name()) == partition) *status.add_groups() = group;
      }
      if (reply->worker() == node_.id) AddGauges(part, *status.mutable_share()->mutable_counts());
      own.set_worker(reply->worker());
      position = survey.positions[partition] = reply->position();
    }
    own.set_lag(state.last - std::min(state.last, position));
  }
  return survey;
}

v1::Reply ClusterQuery::List(const v1::Request& request) {
  v1::Reply merged;
  v1::SeriesList& list = *merged.mutable_list();
  int partition = 0;
  std::map<std::uint32_t, int> misses;
  for (const std::optional<v1::PartitionReply>& reply : Ask(AllPartitions(), request)) {
    if (!reply) throw NoWorker(partition);
    if (reply->reply().has_error()) return reply->reply();
    list.set_matches(list.matches() + reply->reply().list().matches());
    list.mutable_series()->MergeFrom(reply->reply().list().series());
    for (const std::uint32_t probe : reply->reply().list().unmatched()) ++misses[probe];
    ++partition;
  }
  for (const auto& [probe, count] : misses) {
    if (count == partition) list.add_unmatched(probe);
  }
  auto& series = *list.mutable_series();
  std::sort(series.pointer_begin(), series.pointer_end(),
            [](const auto* a, const auto* b) { return a->series() < b->series(); });
  while (std::cmp_greater(series.size(), PageSize(request.list().limit()))) series.RemoveLast();
  return merged;
}

v1::Reply ClusterQuery::Incidents(const v1::Request& request) {
  std::vector<v1::IncidentList> pages;
  for (const std::optional<v1::PartitionReply>& reply : Ask(AllPartitions(), request)) {
    if (!reply) throw NoWorker(static_cast<int>(pages.size()));
    if (reply->reply().has_error()) return reply->reply();
    pages.push_back(reply->reply().incidents());
  }
  v1::Reply merged;
  *merged.mutable_incidents() = Merged(pages, request.incidents());
  return merged;
}

v1::Reply ClusterQuery::AskAbout(std::string_view series, const v1::Request& request) {
  const int partition = node_.rules()->partition_of(series);
  const std::optional<v1::PartitionReply> reply = Ask({partition}, request).front();
  if (!reply) throw NoWorker(partition);
  return reply->reply();
}

v1::EventPage ClusterQuery::Events(const v1::EventsRequest& request, std::uint64_t known_last) {
  constexpr int kAttempts = 20;
  const Stream stream = node_.layout.events();
  // Replicas can serve what is known without a leader, but only that can say that no more exists.
  const StreamState state = request.since() > known_last
                                ? jetstream_.State(stream)
                                : jetstream_.States({stream}).front().value_or(StreamState());
  v1::EventPage page;
  page.set_first_seq(std::max<std::uint64_t>(state.first, 1));
  page.set_last_seq(std::max(state.last, known_last));
  std::uint64_t seq =
      std::clamp(request.since(), std::min(page.first_seq() - 1, page.last_seq()), page.last_seq());
  const std::size_t count =
      std::min<std::uint64_t>(page.last_seq() - seq, PageSize(request.limit()));
  for (int attempt = 0; count > 0 && page.events().empty(); ++attempt) {
    if (attempt == kAttempts)
      throw NatsError(fmt::format("no replica has event {} just now", seq + 1));
    if (attempt == 2 && jetstream_.Lacks(stream, seq + 1)) {
      *page.add_events() = EventIn({}, ++seq);
      break;
    }
    std::this_thread::sleep_for(attempt * 1ms);
    for (const NatsMessage& message : jetstream_.Read(stream, seq + 1, count)) {
      *page.add_events() = EventIn(message, ++seq);
    }
  }
  return page;
}

}  // namespace breakwatch
