#pragma once

#include <map>

#include "daemon/cluster/jetstream.h"

namespace breakwatch {

// A worker that has not renewed its key for this long counts as gone.
inline constexpr std::chrono::seconds kWorkerLifetime{5};

inline constexpr std::string_view kFixedSettings =
    "cluster.partitions cannot change, nor can the names in derived, regressors or the patterns "
    "of the rules before theirs, or the groups' names, members and 'by', since these decide where "
    "series live";

// The streams and subjects of one cluster. docs/cluster.md says what each holds.
class Layout {
 public:
  explicit Layout(const Settings& settings);

  Stream observations(int partition) const {
    return Named("observations." + std::to_string(partition));
  }
  Stream ingest() const { return Named("ingest"); }
  Stream events() const { return Named("events"); }
  Stream checkpoints() const { return Named("checkpoints"); }
  Stream workers() const { return Named("workers"); }
  Stream bookmarks() const { return Named("bookmarks"); }

  // Plain subjects, on which a stream's reader hears of new messages and takes questions.
  std::string NotifySubjectOf(const Stream& stream) const {
    return cluster_.name + ".door." + stream.name();
  }

  // Makes whichever streams are missing, and returns the id of the event log. Streams of an
  // earlier format are marked with today's, so that no node of that release joins any more. Throws
  // NatsError, as it does if the streams are of a newer format or spread series in another way.
  std::string Ensure(JetStream& jetstream) const;

  // Whether the streams that had this id are known to be gone. Throws NatsError.
  bool Lost(JetStream& jetstream, const std::string& log_id) const;

  int partitions() const { return cluster_.partitions; }
  std::size_t backlog() const { return cluster_.backlog; }

 private:
  Stream Named(const std::string& part) const { return {cluster_.name + '.' + part}; }

  Cluster cluster_;
  int keep_events_;
  std::string partitioning_;
};

// Says which partition holds a series: the same for all that are tied by regression, and for
// a group and its members.
class Partitioner {
 public:
  explicit Partitioner(const Settings& settings);

  int operator()(std::string_view series) const;

  // The same for two that put every series in the same place.
  std::string Description() const;

 private:
  std::optional<std::string> PlaceOfGroups(std::string_view name) const;

  int partitions_;
  std::vector<GroupSettings> watched_;
  std::vector<std::string> shared_by_;  // The labels that no group has two values of.
  std::vector<std::pair<std::string, std::string>> rules_;  // Patterns, and their tie or "".
  std::map<std::string, std::string, std::less<>> ties_;    // Each regressor's.
  PatternIndex index_;                                      // Of the rules.
};

// Which of `workers` has each of so many tasks. Their shares are even, and few tasks move when a
// worker comes or goes (rendezvous hashing, with a cap on each share).
std::vector<std::string> ShareTasks(int tasks, const std::vector<std::string>& workers);

}  // namespace breakwatch
