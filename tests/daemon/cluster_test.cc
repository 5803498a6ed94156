#include <algorithm>

#include "daemon/cluster/layout.h"
#include "daemon/cluster/partition.h"
#include "daemon/messages/batch_builder.h"
#include "daemon/messages/json_writer.h"
#include "tests/catch.h"
#include "tests/support/engine_run.h"

namespace breakwatch::testing {
namespace {

TEST_CASE("Series that are tied by regression share a partition, and others spread") {
  const Partitioner partition_of(
      With({"series=[{match: free.*}, {match: a*, regressors: [x, y]},"
            "{match: y, regressors: [z]}, {match: b, regressors: [z]}]"}));
  for (const char* name : {"a1", "a2", "y", "z", "b"})
    CHECK(partition_of(name) == partition_of("x"));
  std::vector<int> counts(Cluster().partitions);
  for (int i = 0; i < 16000; ++i) ++counts.at(partition_of("free." + std::to_string(i)));
  CHECK(std::ranges::min(counts) > 850);
  const std::string plain = Partitioner(With({})).Description();
  CHECK(Partitioner(With({"series=[{match: a, warmup: 40}]"})).Description() == plain);
  CHECK(partition_of.Description() != plain);
}

TEST_CASE("Tasks are shared evenly, and a new worker moves few besides its own") {
  std::vector<std::string> workers{"w0"};
  for (std::size_t count = 2; count <= 12; ++count) {
    const std::vector<std::string> before = ShareTasks(240, workers);
    workers.push_back("w" + std::to_string(count));
    const std::vector<std::string> after = ShareTasks(240, workers);
    for (const std::string& worker : workers) {
      CHECK_THAT(static_cast<double>(std::ranges::count(after, worker)),
                 Near(240.0 / CountOf(workers), 0.99));
    }
    std::size_t moved = 0;
    for (std::size_t task = 0; task < after.size(); ++task)
      moved += before[task] != after[task] ? 1 : 0;
    CHECK(moved <= 3 * (240 / count));
  }
}

TEST_CASE(
    "A partition that is restored at every message, and gets each twice, has the same events") {
  Random random(1);
  const Series values = WithStep(WhiteNoise(random, 200), 100, 9);
  const Settings settings = With({"warmup=20"});
  auto partition = std::make_unique<ClusterPartition>();
  std::vector<std::string> events;
  std::set<std::string> ids;
  const auto apply = [&](const v1::Piece& piece) {
    v1::Envelope envelope;
    *envelope.add_pieces() = piece;
    for (const ClusterPartition::Made& made : partition->Apply(envelope.SerializeAsString())) {
      CHECK(ClusterPartition::PositionOf(made.id) == partition->position());
      events.push_back(ToJson(made.event));
      ids.insert(made.id);
    }
    partition = std::make_unique<ClusterPartition>(partition->Save());
  };
  v1::Piece piece;
  piece.set_settings(ClusterPartition::SettingsText(settings));
  apply(piece);
  piece.set_producer("p");
  for (const double value : values) {
    BatchBuilder batch;
    batch.Add({"y", value});
    piece.set_rows(batch.Take().SerializeAsString());
    piece.set_batch(piece.batch() + 1);
    apply(piece);
    apply(piece);
  }
  std::vector<std::string> expected;
  for (const v1::Event& event : RunSeries(values, settings, Classify::kYes))
    expected.push_back(ToJson(event));
  CHECK(events == expected);
  CHECK(ids.size() == expected.size());
}

}  // namespace
}  // namespace breakwatch::testing
