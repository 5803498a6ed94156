#pragma once

#include <map>

#include "daemon/cluster/jetstream.h"

namespace breakwatch {

// A worker that has not renewed its key for this long counts as gone.
inline constexpr std::chrono::seconds kWorkerLifetime{5};

// The streams and subjects of one cluster. docs/cluster.md says what each holds.
class Layout {
 public:
  explicit Layout(const Settings& settings)
      : cluster_(settings.cluster), keep_events_(settings.keep_events) {}

  Stream observations(int partition) const {
    return Named("observations." + std::to_string(partition));
  }
  Stream ingest() const { return Named("ingest"); }
  Stream events() const { return Named("events"); }
  Stream checkpoints() const { return Named("checkpoints"); }
  Stream workers() const { return Named("workers"); }
  Stream bookmarks() const { return Named("bookmarks"); }

  // Plain subjects, on which a stream's reader hears of new messages and takes questions.
  std::string DoorOf(const Stream& stream) const {
    return cluster_.name + ".door." + stream.name();
  }

  // Makes whichever streams are missing, and returns the id of the event log. Throws NatsError, as
  // it does if the streams are of another format or number of partitions.
  std::string Ensure(JetStream& jetstream) const;

  int partitions() const { return cluster_.partitions; }
  std::size_t backlog() const { return cluster_.backlog; }

 private:
  Stream Named(const std::string& part) const { return {cluster_.name + '.' + part}; }

  Cluster cluster_;
  int keep_events_;
};

// Says which partition holds a series: the same for all that are tied by regression.
class Partitioner {
 public:
  explicit Partitioner(const Settings& settings);

  int operator()(std::string_view series) const;

  // Whether it puts every series where the other does.
  bool Agrees(const Partitioner& other) const;

 private:
  int partitions_;
  std::vector<std::pair<std::string, std::string>> rules_;  // Patterns, and their group or "".
  std::map<std::string, std::string, std::less<>> groups_;  // Each regressor's.
};

// Which of `workers` has each of so many duties. Their shares are even, and few duties move when a
// worker comes or goes (rendezvous hashing, with a cap on each share).
std::vector<std::string> ShareDuties(int duties, const std::vector<std::string>& workers);

}  // namespace breakwatch
