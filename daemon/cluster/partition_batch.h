#pragma once

#include <deque>

#include "breakwatch/v1/cluster.pb.h"
#include "daemon/backend/backend.h"
#include "daemon/cluster/node.h"

namespace breakwatch {

// A batch can reach a partition in several parts, each of which must count once.
std::string ProducerOfPart(const std::string& producer, int part);

// Pieces on their way to the partitions' streams, each partition's in order.
class PartitionBatch {
 public:
  void Add(int partition, v1::Piece piece);
  void Add(PartitionBatch&& other);

  // Splits a message's rows by partition, in the same way on any node. Only what can be seen
  // without the series' state is judged here: the rest counts as accepted.
  v1::Acknowledgement AddRows(const Rows& rows, const Sender& sender, const Node::Rules& rules,
                              ThrottledLog& warnings);

  // Stores all, and notes in `stored` each partition's last sequence number. If it throws NatsError
  // it can be called again; what gets stored twice is skipped by its reader.
  void Send(const Node& node, JetStream& jetstream, std::map<int, std::uint64_t>& stored);

  bool empty() const { return pieces_.empty(); }
  std::size_t bytes() const { return bytes_; }

 private:
  std::map<int, std::deque<v1::Piece>> pieces_;
  std::size_t bytes_ = 0;
};

// No piece is larger, so a server's max_payload must be at least this.
inline constexpr std::size_t kLargestPiece = 1 << 19;

}  // namespace breakwatch
