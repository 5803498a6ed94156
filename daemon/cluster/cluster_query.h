#pragma once

#include "breakwatch/v1/cluster.pb.h"
#include "daemon/cluster/node.h"

namespace breakwatch {

// Answers a request from the whole cluster, by asking workers and JetStream. It blocks, for a few
// seconds at most. All methods throw NatsError.
class ClusterQuery {
 public:
  struct Survey {
    v1::Status status;                       // Its last_seq is that of the event stream.
    std::map<int, std::uint64_t> positions;  // Of the partitions that answered.
    bool knows_last_seq = false;
  };

  explicit ClusterQuery(Node& node) : node_(node), jetstream_(node.nats, std::chrono::seconds(1)) {}

  Survey TakeSurvey();
  v1::Reply List(const v1::Request& request);
  v1::Reply Incidents(const v1::Request& request);
  v1::Reply AskAbout(std::string_view series, const v1::Request& request);

  // `known_last` stands in while the stream has no leader to say where it ends.
  v1::EventPage Events(const v1::EventsRequest& request, std::uint64_t known_last);

 private:
  std::vector<std::optional<v1::PartitionReply>> Ask(const std::vector<int>& partitions,
                                                     const v1::Request& request);
  std::vector<int> AllPartitions() const;

  Node& node_;
  JetStream jetstream_;
};

// The event in a message of the event stream. One that is none keeps its seq, so as to leave no
// gap.
v1::Event EventIn(const NatsMessage& message, std::uint64_t seq);

}  // namespace breakwatch
