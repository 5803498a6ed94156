#include "daemon/cluster/partition_batch.h"

#include <fmt/format.h>

#include "daemon/backend/intake.h"
#include "daemon/cluster/stream_reader.h"
#include "daemon/messages/batch_builder.h"

namespace breakwatch {
namespace {

// With its name and producer, one more row cannot take a piece past kLargestPiece.
constexpr std::size_t kFullPiece = kLargestPiece - (1 << 14);
constexpr std::size_t kBytesPerPiece = 256;

// Partitions wait for each other's acknowledgements, so this many bytes are in flight at most.
constexpr std::size_t kLargestRound = 8 << 20;

Transform TransformOf(std::string_view series, const Node::Rules& rules) {
  return rules.settings.For(series).monitor.transform;
}

}  // namespace

std::string ProducerOfPart(const std::string& producer, int part) {
  return fmt::format("{}#{}", producer, part);
}

void PartitionBatch::Add(int partition, v1::Piece piece) {
  bytes_ += piece.ByteSizeLong() + kBytesPerPiece;
  pieces_[partition].push_back(std::move(piece));
}

void PartitionBatch::Add(PartitionBatch&& other) {
  for (auto& [partition, pieces] : other.pieces_) {
    std::ranges::move(pieces, std::back_inserter(pieces_[partition]));
  }
  bytes_ += other.bytes_;
}

v1::Acknowledgement PartitionBatch::AddRows(const Rows& rows, const Sender& sender,
                                            const Node::Rules& rules, ThrottledLog& warnings) {
  struct Open {
    BatchBuilder batch;
    int part = 0;
    std::uint32_t scraper = 0;
    std::string marks;
  };
  absl::flat_hash_map<int, Open> open;
  const auto close = [&](int partition, Open& own) {
    v1::Piece piece;
    piece.set_producer(ProducerOfPart(sender.producer, own.part++));
    piece.set_batch(sender.batch);
    piece.set_more(sender.more);
    piece.set_learn(sender.learn);
    piece.set_scraper(own.scraper);
    piece.set_marks(std::exchange(own.marks, {}));
    piece.set_rows(own.batch.Take().SerializeAsString());
    Add(partition, std::move(piece));
  };
  const Intake::Run split = [&](std::span<const Observation> run) {
    Account account;
    for (std::size_t row = 0; row < run.size(); ++row) {
      const Observation& observation = run[row];
      const double value = observation.value.value_or(NAN);
      std::optional<std::string> problem = NameProblem(observation.series, rules.settings.limits);
      if (!problem && !std::isnan(value)) {
        // Only such a value's fate depends on the rules, which are slow to search.
        const Transform transform =
            value > 0 ? Transform::kNone : TransformOf(observation.series, rules);
        problem = Monitor::Refusal(value, transform);
      }
      account.fates.Count(problem             ? Fate::kRejected
                          : std::isnan(value) ? Fate::kMissing
                                              : Fate::kAccepted);
      if (problem) {
        account.rejections.push_back({row, *std::move(problem)});
        continue;
      }
      const int partition = rules.partition_of(observation.series);
      Open& own = open[partition];
      if (own.scraper != observation.scraper && own.batch.size() > 0) close(partition, own);
      own.scraper = observation.scraper;
      own.batch.Add(observation);
      if (own.scraper != 0) own.marks += static_cast<char>(observation.mark);
      if (own.batch.most_bytes() + own.marks.size() > kFullPiece) close(partition, own);
    }
    return account;
  };
  Intake intake(split, warnings);
  rows(intake);
  for (auto& [partition, own] : open) {
    if (own.batch.size() > 0) close(partition, own);
  }
  return intake.Acknowledgement();
}

// A partition gets one message at a time: after a lost one, a later one would put it out of order.
void PartitionBatch::Send(const Node& node, JetStream& jetstream,
                          std::map<int, std::uint64_t>& stored) {
  while (!empty()) {
    std::vector<NatsMessage> messages;
    std::vector<std::pair<int, int>> counts;
    std::size_t round = 0;
    for (const auto& [partition, pieces] : pieces_) {
      v1::Envelope envelope;
      std::size_t bytes = 0;
      for (const v1::Piece& piece : pieces) {
        bytes += piece.ByteSizeLong() + kBytesPerPiece;
        if (bytes > kLargestPiece && !envelope.pieces().empty()) break;
        *envelope.add_pieces() = piece;
      }
      messages.push_back(
          {node.layout.observations(partition).subject, envelope.SerializeAsString()});
      counts.emplace_back(partition, envelope.pieces_size());
      if ((round += messages.back().data.size()) > kLargestRound) break;
    }
    const std::vector<std::uint64_t> sequences = jetstream.Store(std::move(messages));
    for (std::size_t i = 0; i < counts.size(); ++i) {
      const auto [partition, count] = counts[i];
      std::deque<v1::Piece>& pieces = pieces_.at(partition);
      pieces.erase(pieces.begin(), pieces.begin() + count);
      if (pieces.empty()) pieces_.erase(partition);
      stored[partition] = sequences[i];
      Notify(node.nats, node.layout.NotifySubjectOf(node.layout.observations(partition)),
             sequences[i]);
    }
  }
  bytes_ = 0;
}

}  // namespace breakwatch
